package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/width"

	"github.com/sluice-operator/sluice/runtime/index"
	"github.com/sluice-operator/sluice/runtime/worker"
)

type searchFlags struct {
	localFlags
	output outputFlag
	k      int

	cluster clusterFlags
}

func newSearch() *cobra.Command {
	var flags searchFlags
	cmd := &cobra.Command{
		Use:     "search [-f FILE... | --job JOB] QUERY",
		Short:   "Find the chunks nearest to a question",
		Example: "  sluice search \"how many days off do I get?\"\n  sluice search -f job.yaml -k 3 -o json refunds\n  sluice search --job handbook -n docs refunds",
		Args:    cobra.MinimumNArgs(1),
		RunE:    action(flags.run),
	}
	flags.register(cmd)
	flags.output.register(cmd)
	cmd.Flags().IntVarP(&flags.k, "top", "k", 5, "number of results")
	flags.cluster.registerOptional(cmd)
	return cmd
}

func (f *searchFlags) run(cmd *cobra.Command, args []string) error {
	query := strings.TrimSpace(strings.Join(args, " "))
	if query == "" {
		return badInput(errors.New("the query is empty"))
	}
	if f.k < 1 {
		return badInput(fmt.Errorf("-k is %d; it must be at least 1", f.k))
	}
	search := f.searchHere
	if f.cluster.jobName != "" {
		search = f.searchCluster
	}
	matches, err := search(cmd, query)
	if err != nil {
		return err
	}
	if f.output.json {
		return printJSON(cmd.OutOrStdout(), matches)
	}
	return printMatches(cmd.OutOrStdout(), matches)
}

func (f *searchFlags) searchHere(cmd *cobra.Command, query string) ([]index.Match, error) {
	store, host, err := f.readIndex(cmd)
	if err != nil {
		return nil, err
	}
	defer store.Close()
	spec := host.Job.Spec
	if len(f.files) == 0 {
		if spec.Embedding, err = worker.RecordedEmbedding(cmd.Context(), store); err != nil {
			return nil, err
		}
	}
	return worker.Search(cmd.Context(), store, spec, host, newScreen(cmd.ErrOrStderr(), true).download, query, f.k)
}

func (f *searchFlags) searchCluster(cmd *cobra.Command, query string) ([]index.Match, error) {
	cluster, job, err := f.cluster.job(cmd.Context(), f.cluster.jobName)
	if err != nil {
		return nil, err
	}
	return cluster.Search(cmd.Context(), job, query, f.k, func() {
		fmt.Fprintln(cmd.ErrOrStderr(), "The job has no worker now; starting a pod to search with.")
	})
}

func printMatches(out io.Writer, matches []index.Match) error {
	if len(matches) == 0 {
		_, err := fmt.Fprintln(out, "The index is empty.")
		return err
	}
	blocks := make([]string, len(matches))
	for i, match := range matches {
		head := fmt.Sprintf("%.2f  %s", match.Score, oneLine(describePlace(match.Documents[0])))
		if others := len(match.Documents) - 1; others > 0 {
			head += fmt.Sprintf(" (and %d more)", others)
		}
		blocks[i] = head + "\n" + excerpt(match.Content, "      ")
	}
	_, err := io.WriteString(out, strings.Join(blocks, "\n"))
	return err
}

func describePlace(place index.Place) string {
	var metadata struct {
		Headings []string
		Page     int
		URL      string
	}
	_ = json.Unmarshal(place.Metadata, &metadata) // A document's own metadata may use these names otherwise.
	text := strings.Join(append([]string{place.Source + "/" + place.ID}, metadata.Headings...), " > ")
	if metadata.Page > 0 {
		text += fmt.Sprintf(", page %d", metadata.Page)
	}
	if metadata.URL != "" && metadata.URL != place.ID {
		text += " <" + metadata.URL + ">"
	}
	return text
}

// excerpt wraps the start of a text for a terminal of 80 columns.
func excerpt(text, indent string) string {
	const maxLines = 6
	columns := 79 - len(indent)
	rest := []rune(strings.Join(strings.Fields(printable(text)), " "))
	var lines strings.Builder
	for n := 1; len(rest) > 0 && n <= maxLines; n++ {
		end := lineEnd(rest, columns-len(" ..."))
		lines.WriteString(indent + strings.TrimSpace(string(rest[:end])))
		if rest = rest[end:]; n == maxLines && len(rest) > 0 {
			lines.WriteString(" ...")
		}
		lines.WriteString("\n")
	}
	return lines.String()
}

// lineEnd returns how many characters fit in a line, which ends after a space where it can.
func lineEnd(text []rune, columns int) int {
	afterSpace := 0
	for i, r := range text {
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			columns--
		}
		if r == ' ' {
			afterSpace = i + 1
		}
		if columns--; columns < 0 {
			return cmp.Or(afterSpace, i)
		}
	}
	return len(text)
}
