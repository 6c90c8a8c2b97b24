package integration

import (
	"fmt"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/sluice-operator/sluice/api/v1alpha1"
	"github.com/sluice-operator/sluice/test/kube"
	"github.com/sluice-operator/sluice/test/usage"
)

// BenchmarkThousandJobs compares the time until 1,000 jobs all have their batch Jobs with the time
// that kubectl takes to create them. The operator is the real binary, under its own role.
func BenchmarkThousandJobs(b *testing.B) {
	const jobs = 1000
	for b.Loop() {
		n := cluster.Namespace(b)
		operator := startOperatorProcess(n)
		n.Do("create", "configmap", "docs")
		var manifests []string
		for i := range jobs {
			manifests = append(manifests, kube.JobManifest(fmt.Sprint("job-", i), strings.Replace(plain, "kb", fmt.Sprint("kb-", i), 1)))
		}
		c, err := client.NewWithWatch(admin, client.Options{})
		n.Must(err)
		made, err := c.Watch(b.Context(), &metav1.PartialObjectMetadataList{
			TypeMeta: metav1.TypeMeta{APIVersion: batchv1.SchemeGroupVersion.String(), Kind: "JobList"},
		}, client.InNamespace(n.Name))
		n.Must(err)

		began := time.Now()
		var counting sync.WaitGroup
		var all time.Duration
		counting.Go(func() {
			for range jobs {
				if _, open := <-made.ResultChan(); !open {
					b.Error("the watch ended")
					return
				}
			}
			all = time.Since(began)
		})
		_, err = n.Try(strings.Join(manifests, "\n---\n"), "create", "-f", "-")
		n.Must(err)
		create := time.Since(began)
		counting.Wait()
		made.Stop()

		// Once each job says what it waits for, nothing more is written.
		n.AwaitGet("ij --no-headers", "!a worker's pod to start")
		before := versions(n)
		time.Sleep(30 * time.Second)
		writes := 0
		for name, version := range versions(n) {
			if before[name] != version {
				writes++
			}
		}
		b.ReportMetric(create.Seconds(), "create-s")
		b.ReportMetric(all.Seconds(), "all-s")
		b.ReportMetric(all.Seconds()/create.Seconds(), "ratio")
		b.ReportMetric(usage.PeakMiB(b, operator.Process), "operator-MiB")
		b.ReportMetric(float64(writes), "idle-writes")
		n.Must(operator.Process.Kill())
	}
}

func versions(n *kube.Namespace) map[string]string {
	all := map[string]string{}
	for _, job := range kube.All[*v1alpha1.IngestionJob](n, &v1alpha1.IngestionJobList{}) {
		all[job.Name] = job.ResourceVersion
	}
	return all
}

func startOperatorProcess(n *kube.Namespace) *exec.Cmd {
	config, err := clientcmd.LoadFromFile(kubeconfig)
	n.Must(err)
	for _, user := range config.AuthInfos {
		user.ClientCertificateData, user.ClientKeyData = nil, nil
		user.Token = n.Do("create", "token", "sluice-operator", "--namespace=sluice-system")
	}
	path := n.TempDir() + "/kubeconfig"
	n.Must(clientcmd.WriteToFile(*config, path))
	operator := exec.CommandContext(n.Context(), "sluice", "operator", "--worker-image=sluice:test", "--health-probe-bind-address=0", "--namespaces="+n.Name)
	operator.Env = append(operator.Environ(), "KUBECONFIG="+path)
	n.Must(operator.Start())
	n.Cleanup(func() { _ = operator.Wait() }) // It is killed.
	n.Apply(kube.JobManifest("first", plain+", paused: true"))
	n.Await("first")
	return operator
}
