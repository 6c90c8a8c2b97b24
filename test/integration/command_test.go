package integration

import (
	"bufio"
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/sluice-operator/sluice/test/kube"
)

// sluice runs the command, which must succeed.
func (s *site) sluice(args ...string) string {
	s.Helper()
	if args[0] != "export" {
		args = append(args, "-n", s.Name)
	}
	return s.run(0, "sluice", args...)
}

func (s *site) run(exit int, name string, args ...string) string {
	s.Helper()
	cmd := exec.Command(name, args...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != exit {
		s.Fatalf("%s %s: %v: %s", name, args, err, out)
	}
	return strings.TrimSpace(string(out))
}

func TestCommandsControlAndFollowAJob(t *testing.T) {
	s := newSite(t)
	release := s.holdIndex()
	s.plainJob("")
	s.work("job")
	s.Await("job", "phase=Running")
	s.Must(kube.Mentions(s.sluice("pause", "job"), "ingestionjob/job paused"))
	s.Await("job", "phase=Paused")
	s.Must(kube.Mentions(s.sluice("status", "job"), "Paused: paused; clear spec.paused", "started"))
	s.run(0, "kubectl", "sluice", "resume", "job", "--namespace", s.Name, "--request-timeout=1m")
	s.Await("job", "phase=Running")
	s.sluice("cancel", "job")
	s.Must(kube.Mentions(s.run(1, "sluice", "watch", "job", "-n", s.Name), "Canceled: "))
	s.Must(kube.Mentions(s.run(1, "sluice", "pause", "job", "-n", s.Name), "sluice rerun job"))
	release()

	// A watch right after a rerun does not take the run before for it.
	s.stopOperator()
	s.sluice("rerun", "job")
	watch := exec.CommandContext(t.Context(), "sluice", "watch", "job", "-n", s.Name)
	out, err := watch.StdoutPipe()
	s.Must(err)
	s.Must(watch.Start())
	lines := bufio.NewReader(out)
	first, _ := lines.ReadString('\n')
	s.Must(kube.Mentions(first, "Waiting for the operator"))
	s.startOperator()
	s.Must(s.work("job").wait())
	rest, _ := io.ReadAll(lines)
	s.Must(watch.Wait())
	s.Must(kube.Mentions(string(rest), "NotStarted: ", "Completed: 2 indexed", "documents  2 seen: 2 indexed", "!\x1b"))
	s.Must(kube.Mentions(s.sluice("status", "job", "-o", "json"), `"docsIndexed": 2`))
}

func TestCommandsCompleteAndExplainMistakes(t *testing.T) {
	s := newSite(t)
	s.Apply(kube.JobManifest("handbook", plain))
	s.Must(kube.Mentions(s.run(0, "sluice", "__complete", "status", "-n", s.Name, ""), "handbook\n"))
	s.Must(kube.Mentions(s.run(0, "kubectl", "__complete", "sluice", "search", "-n", s.Name, "--job", ""), "handbook\n"))
	s.Must(kube.Mentions(s.run(0, "kubectl", "sluice", "watch", "--help"), "kubectl sluice watch JOB"))
	s.Must(kube.Mentions(s.run(1, "sluice", "status", "handbook"), `no job "handbook" in namespace "default"`))
	s.Must(kube.Mentions(s.run(1, "sluice", "status", "handbook", "-n", s.Name, "--as", "stranger"), "forbidden"))
	s.Must(kube.Mentions(s.run(1, "sluice", "search", "--job", "handbook", "-n", s.Name, "x"), "no pod has been made"))
}
