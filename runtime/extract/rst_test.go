package extract_test

import "testing"

const rstSample = "=====\nLocks\n=====\n\nGates\n=====\ntext\n\nPaddles\n-------\n\n----\n\n::\n\n  Code\n  ----\n\n" +
	"=== ===\na   b\n=== ===\n\nWeirs\n=====\n"

func TestRSTKeepsItsTextAndGivesItsTitles(t *testing.T) {
	wantOutline(t, wantText(t, "a.RST", rstSample, rstSample), "#Locks", "##Gates", "###Paddles", "##Weirs")
}

func FuzzRST(f *testing.F) {
	f.Add(rstSample)
	fuzz(f, "a.rst")
}
