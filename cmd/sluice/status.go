package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/internal/control"
	"github.com/sluice-operator/sluice/internal/remote"
)

func newStatus() *cobra.Command {
	var output outputFlag
	cmd := jobCommand("status", "Tell where a job stands", func(cmd *cobra.Command, _ *remote.Cluster, job *v1alpha1.IngestionJob) error {
		if output.json {
			return printJSON(cmd.OutOrStdout(), job.Status)
		}
		_, err := io.WriteString(cmd.OutOrStdout(), headline(job)+"\n"+details(job)+summary(job.Spec, job.Status))
		return err
	})
	output.register(cmd)
	return cmd
}

func newWatch() *cobra.Command {
	var output outputFlag
	cmd := jobCommand("watch", "Follow a job until its run ends", func(cmd *cobra.Command, cluster *remote.Cluster, job *v1alpha1.IngestionJob) error {
		out := cmd.OutOrStdout()
		screen := newScreen(out, !output.json)
		err := cluster.Follow(cmd.Context(), job, func(version *v1alpha1.IngestionJob) (done bool, err error) {
			job = version
			if output.json {
				err = newJSONEncoder(out).Encode(job.Status)
			} else {
				screen.showRemote(job)
			}
			return job.Status.Phase.Finished() && !control.Pending(job), err
		})
		if screen.clear(); err == nil && !output.json {
			_, err = io.WriteString(out, summary(job.Spec, job.Status))
		}
		if err != nil {
			return err
		}
		return outcome(job.Status, job.Name)
	})
	cmd.Long = cmd.Short + ", and exit with the codes of 'sluice run'."
	output.register(cmd)
	return cmd
}

// headline tells a job's phase, and the reason for it.
func headline(job *v1alpha1.IngestionJob) string {
	ready := meta.FindStatusCondition(job.Status.Conditions, v1alpha1.ConditionReady)
	if ready == nil || control.Pending(job) {
		return "Waiting for the operator to see the job's latest change"
	}
	line := fmt.Sprintf("%s: %s", job.Status.Phase, ready.Message)
	if beat := meta.FindStatusCondition(job.Status.Conditions, v1alpha1.ConditionHeartbeatHealthy); beat != nil && beat.Status == metav1.ConditionFalse {
		line += "; " + beat.Message
	}
	return oneLine(line)
}

func details(job *v1alpha1.IngestionJob) (text string) {
	when := func(label string, t *metav1.Time) {
		if t != nil {
			text += row(label, "%s", t.Local().Format(time.DateTime+" MST"))
		}
	}
	when("started", job.Status.StartedAt)
	when("finished", job.Status.FinishedAt)
	when("next run", job.Status.NextRunAt)
	if degraded := meta.FindStatusCondition(job.Status.Conditions, v1alpha1.ConditionDegraded); degraded != nil {
		text += row("degraded", "%s", oneLine(degraded.Message))
	}
	return text
}

func row(label, format string, args ...any) string {
	return fmt.Sprintf("  %-9s  %s\n", label, fmt.Sprintf(format, args...))
}

// summary tells what a run has done.
func summary(spec v1alpha1.IngestionJobSpec, status v1alpha1.IngestionJobStatus) string {
	c := status.Counters
	text := row("documents", "%d seen: %d indexed, %d unchanged, %d ignored, %d failed; %d deleted",
		c.DocsSeen, c.DocsIndexed, c.DocsUnchanged, c.DocsIgnored, c.DocsError, c.DocsDeleted)
	text += row("chunks", "%d cut: %d embedded, %d already held, %d refused", c.ChunksSeen, c.ChunksProcessed, c.ChunksSkipped, c.ChunksError)
	text += row("tokens", "%d embedded, %d saved%s", c.TokensEmbedded, c.TokensSaved, estimated(spec))
	for _, failure := range status.RecentFailures {
		text += row("failed", "%s", oneLine(failure.Source+"/"+failure.Document+": "+failure.Reason))
	}
	if more := c.DocsError - int64(len(status.RecentFailures)); more > 0 {
		text += row("", "and %d more; see 'sluice failures'", more)
	}
	if c.DocsDropped > 0 {
		text += row("dropped", "%d events; see 'sluice failures'", c.DocsDropped)
	}
	return text
}

func estimated(spec v1alpha1.IngestionJobSpec) string {
	if spec.Chunking.Unit == v1alpha1.UnitCharacters {
		return " (estimated from characters)"
	}
	return ""
}

// outcome turns the end of a run into the command's.
func outcome(status v1alpha1.IngestionJobStatus, origin string) error {
	switch {
	case status.Phase == v1alpha1.PhaseFailed:
		return fmt.Errorf("%s: %s", origin, status.LastError)
	case status.Phase == v1alpha1.PhaseCanceled:
		return errors.New("the job was canceled")
	case status.Counters.DocsError > 0:
		return exitError{code: exitDocumentsFailed}
	}
	return nil
}
