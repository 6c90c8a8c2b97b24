package cache

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// Digest returns the SHA-256 of a file, in hexadecimal.
func Digest(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, f)
	return hex.EncodeToString(hash.Sum(nil)), errors.Join(err, f.Close())
}

// Verify checks that a file's SHA-256 is the pinned one.
func Verify(path, pinned string) error {
	got, err := Digest(path)
	if err == nil && got != pinned {
		return fmt.Errorf("%s has the SHA-256 checksum %s, not the pinned %s", filepath.Base(path), got, pinned)
	}
	return err
}
