package embed

import "errors"

// ErrUnavailable marks the error of an embedder whose server is down or overloaded after all its
// attempts, and may come back.
var ErrUnavailable = errors.New("the embedding server is unavailable")

// ErrUnauthorized marks a key that the server refuses.
var ErrUnauthorized = errors.New("the embedding server denies access")
