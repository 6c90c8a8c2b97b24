// Package controllers holds the operator's reconcilers.
//
// Each observes, decides in pure functions what should exist and what the status is, and applies
// the results. Pods are left to batch/v1 Jobs, and control to the workers, which watch their own
// job: the operator is needed to start a run and to tell of it, but not for it to go on.
package controllers
