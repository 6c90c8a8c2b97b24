// Command floor does only what no first run can avoid: it reads, cuts, hashes, embeds and stores. It
// tracks no documents and survives no fault, so it shows what the work itself costs in plain Go.
//
//	floor FOLDER URL
package main

import (
	"bytes"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"io/fs"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"

	_ "modernc.org/sqlite"
)

const chunkSize, batchSize, concurrency = 1000, 128, 4

type batch struct {
	texts []string
	Data  []struct{ Embedding []byte }
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func read(folder string, batches chan<- *batch) {
	defer close(batches)
	next := &batch{}
	check(filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		for text := string(content); text != ""; {
			end := min(len(text), chunkSize)
			if gap := strings.LastIndex(text[:end], "\n\n"); gap > 0 && end < len(text) {
				end = gap + 2
			}
			if next.texts, text = append(next.texts, text[:end]), text[end:]; len(next.texts) == batchSize {
				batches <- next
				next = &batch{}
			}
		}
		return err
	}))
	batches <- next
}

func embed(url string, b *batch) {
	request, err := json.Marshal(map[string]any{"input": b.texts, "encoding_format": "base64"})
	check(err)
	reply, err := http.Post(url+"/v1/embeddings", "application/json", bytes.NewReader(request))
	check(err)
	defer reply.Body.Close()
	check(json.NewDecoder(reply.Body).Decode(b))
}

func store(db *sql.DB, b *batch) {
	tx, err := db.Begin()
	check(err)
	insert, err := tx.Prepare(`INSERT OR IGNORE INTO chunks VALUES (?, ?, ?)`)
	check(err)
	for i, text := range b.texts {
		hash := sha256.Sum256([]byte(text))
		_, err := insert.Exec(hash[:], text, b.Data[i].Embedding)
		check(err)
	}
	check(tx.Commit())
}

func main() {
	db, err := sql.Open("sqlite", "index.db")
	check(err)
	db.SetMaxOpenConns(1)
	_, err = db.Exec(`PRAGMA page_size = 16384; PRAGMA journal_mode = wal; PRAGMA synchronous = normal;
		CREATE TABLE chunks (hash BLOB UNIQUE, content TEXT, vector BLOB)`)
	check(err)

	cut, embedded := make(chan *batch, 8), make(chan *batch, 8)
	go read(os.Args[1], cut)
	var requests sync.WaitGroup
	for range concurrency {
		requests.Go(func() {
			for b := range cut {
				embed(os.Args[2], b)
				embedded <- b
			}
		})
	}
	go func() {
		requests.Wait()
		close(embedded)
	}()
	for b := range embedded {
		store(db, b)
	}
	check(db.Close())
}
