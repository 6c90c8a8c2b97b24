// Package usage tells a benchmark what a process has used. It needs Linux.
package usage

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// PeakMiB returns the most memory that a running process has had resident.
func PeakMiB(t testing.TB, process *os.Process) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", process.Pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	if _, scanErr := fmt.Sscan(rest, &kib); scanErr != nil {
		t.Fatal(err, scanErr)
	}
	return kib / 1024
}
