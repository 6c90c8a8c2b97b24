// Package pdf reads the text of a PDF in reading order.
//
// PDFium does the parsing, as WebAssembly: it gets no files, a bounded memory
// and a fresh instance for each document, so a bad file can spoil nothing else.
package pdf

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/klippa-app/go-pdfium"
	"github.com/klippa-app/go-pdfium/webassembly"
	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"
)

const (
	// maxMemory bounds one instance, and the text of one document, in bytes.
	maxMemory = 512 << 20
	// maxInstances bounds the memory of all, however many cores there are.
	maxInstances = 4
)

// engine is PDFium, compiled. It lives as long as the process.
type engine struct {
	ready chan struct{} // closed once pool or err is set
	pool  pdfium.Pool
	err   error
	turns chan struct{} // holds a token for each document being read
}

// shared compiles in the background, because a compilation cannot be
// interrupted and serves every caller.
var shared = sync.OnceValue(func() *engine {
	e := &engine{ready: make(chan struct{}), turns: make(chan struct{}, min(runtime.GOMAXPROCS(0), maxInstances))}
	go func() {
		defer close(e.ready)
		e.pool, e.err = start()
	}()
	return e
})

// Admit refuses what is plainly not a whole PDF, and then waits for PDFium to
// start and for a turn. The caller calls [Read] and then release.
func Admit(ctx context.Context, data []byte) (release func(), err error) {
	if err := checkWhole(data); err != nil {
		return nil, err
	}
	e := shared()
	select {
	case <-e.ready:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if e.err != nil {
		return nil, fmt.Errorf("starting the PDF reader: %w", e.err)
	}
	select {
	case e.turns <- struct{}{}:
		return func() { <-e.turns }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// start does without the cache if it cannot be written or read.
func start() (pdfium.Pool, error) {
	if home, err := os.UserCacheDir(); err == nil {
		folder := filepath.Join(home, "sluice", "pdfium")
		if cache, err := wazero.NewCompilationCacheWithDir(folder); err == nil {
			if pool, err := compile(wazero.NewRuntimeConfig().WithCompilationCache(cache)); err == nil {
				return pool, nil
			}
			_ = os.RemoveAll(folder) // If it was damaged, the next run fills it again.
		}
	}
	return compile(wazero.NewRuntimeConfig())
}

func compile(config wazero.RuntimeConfig) (_ pdfium.Pool, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the compiler crashed: %v", cause)
		}
	}()
	const pageSize = 64 << 10
	ctx := experimental.WithMemoryAllocator(context.Background(), experimental.MemoryAllocatorFunc(newMemory))
	return webassembly.Init(webassembly.Config{
		Context:  experimental.WithCompilationWorkers(ctx, min(runtime.GOMAXPROCS(0), maxInstances)),
		MaxTotal: -1, // turns is the limit
		// Left nil, this would mount the root directory.
		FSConfig: wazero.NewFSConfig(),
		Stdout:   io.Discard,
		Stderr:   io.Discard,
		RuntimeConfig: config.
			WithCoreFeatures(api.CoreFeaturesV2 | experimental.CoreFeaturesExceptionHandling).
			WithMemoryLimitPages(maxMemory / pageSize).
			// This slows PDFium, but without it nothing can end a loop in there, and
			// the garbage collector would wait for that loop with the process stopped.
			WithCloseOnContextDone(true),
	})
}

// withInstance runs use on an instance of its own, which dies when ctx ends.
func (e *engine) withInstance(ctx context.Context, use func(pdfium.Pdfium) error) error {
	instance, err := e.pool.GetInstanceWithContext(ctx)
	if err != nil {
		return fmt.Errorf("starting the PDF reader: %w", err)
	}
	// To kill an instance frees all it holds, without running any more of its code.
	kill := sync.OnceFunc(func() { _ = instance.Kill() })
	defer kill()
	defer context.AfterFunc(ctx, kill)()
	return use(instance)
}
