// Command server is an embedding server that costs next to nothing, so that a benchmark measures what
// is around it. It prints its URL. GET /count tells how many texts it has embedded.
package main

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
	"hash/crc32"
	"log"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"sync/atomic"
	"time"
)

const dimensions = 384

// appendRow appends a text's row of the reply: noise that depends on the text, in base64.
func appendRow(reply []byte, index int, text string) []byte {
	var raw [4 * dimensions]byte
	noise := rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(text))), 0)
	for i := range dimensions {
		binary.LittleEndian.PutUint32(raw[4*i:], math.Float32bits(float32(int32(noise.Uint64()))/(11.3*(1<<31))))
	}
	reply = fmt.Appendf(reply, `{"object":"embedding","index":%d,"embedding":"`, index)
	return append(base64.StdEncoding.AppendEncode(reply, raw[:]), `"}`...)
}

func main() {
	latency := flag.Duration("latency", 0, "how long each request takes")
	flag.Parse()
	var count atomic.Int64
	http.HandleFunc("GET /count", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, count.Load()) })
	http.HandleFunc("POST /v1/embeddings", func(w http.ResponseWriter, r *http.Request) {
		due := time.Now().Add(*latency)
		var request struct{ Input []string }
		if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		count.Add(int64(len(request.Input)))
		reply := append(make([]byte, 0, 2200*len(request.Input)+32), `{"object":"list","data":[`...)
		for i, text := range request.Input {
			if i > 0 {
				reply = append(reply, ',')
			}
			reply = appendRow(reply, i, text)
		}
		time.Sleep(time.Until(due))
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(append(reply, "]}"...)) // The client tells of a failure.
	})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("http://%s\n", listener.Addr())
	log.Fatal(http.Serve(listener, nil))
}
