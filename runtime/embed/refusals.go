package embed

import "fmt"

// Refusals is the error of an Embed that failed for some texts only: the cause for each, by its
// position. The vectors of all the others are returned with it.
type Refusals map[int]error

func (r Refusals) Error() string {
	first := -1
	for position := range r {
		if first < 0 || position < first {
			first = position
		}
	}
	if len(r) == 1 {
		return r[first].Error()
	}
	return fmt.Sprintf("%d texts were refused, the first because %v", len(r), r[first])
}
