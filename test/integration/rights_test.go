package integration

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"k8s.io/client-go/util/cert"

	"github.com/sluice-operator/sluice/test/caller"
	"github.com/sluice-operator/sluice/test/kube"
)

// rights checks what an account may do; a line is "yes" or "no" and the arguments of kubectl auth can-i.
func (s *site) rights(namespace, account string, lines ...string) {
	s.Helper()
	for _, line := range lines {
		args := strings.Fields(line)
		out, _ := s.Try("", append([]string{"auth", "can-i", "--as", "system:serviceaccount:" + namespace + ":" + account}, args[1:]...)...)
		if !strings.HasSuffix(out, args[0]) {
			s.Errorf("%s: want %q, got %q", account, line, out)
		}
	}
}

func TestAWorkerHasOnlyItsOwnJobBuffersAndLease(t *testing.T) {
	s := newSite(t)
	s.Apply(kube.BufferManifest("b", "mode: queue, capacity: 1"), kube.JobManifest("job", pushed))
	p := s.schedule("job", 0)
	s.rights(s.Name, p.Spec.ServiceAccountName,
		"yes watch ingestionjobs/job", "yes watch ingressbuffers/b", "yes update leases/"+p.leaseName(),
		"no get ingestionjobs/other", "no list ingestionjobs", "no patch ingestionjobs/job", "no update ingestionjobs/job --subresource=status",
		"no get ingestionjobs/job --namespace=default", "no get ingressbuffers/other", "no update ingressbuffers/b",
		"no update leases/other", "no create leases", "no delete leases/"+p.leaseName(),
		"no get secrets/sluice-job", "no get configmaps", "no create pods", "no create events")
}

func TestTheOperatorCannotReadSecrets(t *testing.T) {
	newSite(t).rights("sluice-system", "sluice-operator", "no get secrets", "no list secrets", "no list configmaps",
		"no delete ingestionjobs", "no delete persistentvolumeclaims", "no impersonate serviceaccounts", "no escalate roles", "no bind roles")
}

func TestANamespacedInstallWorksAndHasNoRightElsewhere(t *testing.T) {
	s := newSite(t)
	s.stopOperator()
	overlay, err := filepath.Abs("../../config/namespaced")
	s.Must(err)
	relative, err := filepath.Rel(s.root, overlay)
	s.Must(err)
	s.mount("kustomization.yaml", fmt.Sprintf("{namespace: %s, resources: [%q]}", s.Name, relative))
	s.Must(kube.Mentions(s.Do("apply", "-k", s.root), "deployment.apps/sluice-operator", "!cluster"))
	s.AwaitGet("deployment sluice-operator -o yaml", "--namespaces=$(POD_NAMESPACE)")
	s.operator = s.Name
	s.startOperator()
	s.completeJob("")
	s.rights(s.Name, "sluice-operator", "no list ingestionjobs --namespace=default", "no create jobs --namespace=default")
}

func TestTheOperatorsRoutesActWithTheCallersRights(t *testing.T) {
	s := newSite(t)
	s.stopOperator()
	certPEM, keyPEM, err := cert.GenerateSelfSignedCertKey("operator", []net.IP{net.IPv4(127, 0, 0, 1)}, nil)
	s.certDir = t.TempDir()
	s.Must(errors.Join(err, os.WriteFile(s.certDir+"/tls.crt", certPEM, 0o600), os.WriteFile(s.certDir+"/tls.key", keyPEM, 0o600)))
	s.startOperator()
	authority, err := cert.NewPoolFromBytes(certPEM)
	s.Must(err)
	callerWith := func(role string) caller.Job {
		s.Do("create", "serviceaccount", role)
		s.Do("create", "rolebinding", role, "--clusterrole=sluice-"+role, "--serviceaccount="+s.Name+":"+role)
		return caller.Job{
			TB: t, URL: fmt.Sprintf("https://%s/jobs", s.routes), Token: s.Do("create", "token", role),
			Client: &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: authority}, DisableKeepAlives: true}},
		}
	}
	editor, viewer, nobody := callerWith("editor"), callerWith("viewer"), callerWith("nobody")
	const get, post = http.MethodGet, http.MethodPost
	here := "?namespace=" + s.Name

	release := s.holdIndex()
	s.plainJob("paused: true")
	s.Await("job")
	s.Must(kube.Mentions(viewer.Call(200, get, "/job/status"+here, "").Body, `"kb_id":"kb","status":"not_started"`, `"heartbeat_age_seconds":null`))
	viewer.Call(403, post, "/kb/start"+here, "")
	viewer.Call(403, post, "/job/cancel"+here, "")
	nobody.Call(403, get, "/job/status"+here, "")
	for _, nobody.Token = range []string{"", "forged"} {
		nobody.Call(401, get, "/job/status"+here, "")
	}
	editor.Call(403, get, "/job/status", "")
	editor.Call(400, get, "/job/status?namespace=../x", "")
	editor.Call(404, get, "/other/status"+here, "")
	editor.Call(404, post, "/other/start"+here, "")

	editor.Call(200, post, "/kb/start"+here, "")
	s.work("job")
	s.Await("job", "phase=Running")
	s.Must(kube.Mentions(viewer.Call(200, get, "/job/status"+here, "").Body, `"status":"running"`, `!"heartbeat_age_seconds":null`))
	for _, step := range [][2]string{{"pause", "Paused"}, {"pause", "Paused"}, {"resume", "Running"}, {"cancel", "Canceled"}} {
		editor.Call(200, post, "/job/"+step[0]+here, "")
		s.Await("job", "phase="+step[1])
	}
	editor.Call(409, post, "/job/pause"+here, "")
	release()
	editor.Call(200, post, "/kb/start"+here, "")
	s.Must(s.work("job").wait())
	s.Await("job", "phase=Completed")
}
