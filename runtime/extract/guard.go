package extract

import (
	"context"
	"fmt"
	"io"
	"time"
)

// grace is how long a parser has to notice that its context has ended.
const grace = time.Second

// guard runs a parser so that its panic or its hanging costs one document.
//
// Go cannot stop a goroutine. Every parser here watches its context, and one
// that is stuck in a library all the same is left behind, its result unread.
func guard(ctx context.Context, limit time.Duration, parse func(context.Context) (Content, error)) (Content, error) {
	timed, cancel := context.WithTimeout(ctx, limit)
	defer cancel()

	var content Content
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("the parser crashed (%v): save the file again, and report this if the file is sound", cause)
			}
		}()
		content, err = parse(timed)
	}()

	select {
	case <-done:
		if err == nil {
			return content, nil
		}
		if timed.Err() == nil {
			return Content{}, err
		}
	case <-timed.Done():
		select {
		case <-done:
		case <-time.After(grace):
		}
	}
	if ctx.Err() != nil {
		return Content{}, ctx.Err()
	}
	return Content{}, fmt.Errorf("reading it took over %v, the limit for its size: split the file, save it again or exclude it", limit)
}

// watched is a reader that fails once its caller has given up, which is the way
// to stop a library that takes no context.
type watched struct {
	canceled func() error
	io.Reader
}

func (w watched) Read(p []byte) (int, error) {
	if err := w.canceled(); err != nil {
		return 0, err
	}
	return w.Reader.Read(p)
}
