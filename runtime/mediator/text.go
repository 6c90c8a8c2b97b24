package mediator

import "strings"

// maxReason keeps ten reasons well within a Kubernetes status.
const maxReason = 1000

// storable makes a message, which may quote a document or a server, fit for any database.
func storable(message string) string {
	if len(message) > maxReason {
		message = strings.ToValidUTF8(message[:maxReason], "") + "…"
	}
	return strings.ReplaceAll(strings.ToValidUTF8(message, "\uFFFD"), "\x00", "")
}

// explain is storable for an error that may be nil.
func explain(err error) string {
	if err == nil {
		return ""
	}
	return storable(err.Error())
}
