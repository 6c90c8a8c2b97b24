package main

import (
	"os"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sluice-operator/sluice/test/postgres"
)

func TestMain(m *testing.M) {
	testscript.Main(postgres.Suite{M: m}, map[string]func(){"sluice": main})
}

func TestScripts(t *testing.T) {
	cache, err := os.UserCacheDir()
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			// The real model comes from the user's cache, or is fetched into it as for the user.
			for _, variable := range os.Environ() {
				if name, value, _ := strings.Cut(variable, "="); env.Getenv(name) == "" && name != "KUBECONFIG" {
					env.Setenv(name, value)
				}
			}
			env.Setenv("HOME", os.Getenv("HOME"))
			env.Setenv("XDG_CACHE_HOME", cache)
			env.Setenv("KUBECONFIG", env.WorkDir+"/no-cluster")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}

// exits runs a command, and checks its exit code: exits CODE COMMAND [ARG...]
func exits(ts *testscript.TestScript, _ bool, args []string) {
	if err := ts.Exec(args[1], args[2:]...); err == nil || err.Error() != "exit status "+args[0] {
		ts.Fatalf("want exit status %s, got %v", args[0], err)
	}
}
