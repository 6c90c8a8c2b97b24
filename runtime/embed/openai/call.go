package openai

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sluice-operator/sluice/runtime/embed"
)

// call is one Embed. It halves a request that fails until it has found what is at fault: the size,
// a field, a text or the server.
type call struct {
	*Embedder
	vectors  [][]float32
	refusals embed.Refusals
}

// embedAll gives each input a vector or a refusal. halved says that they come from a request that failed.
func (c *call) embedAll(ctx context.Context, inputs []input, halved bool) error {
	for len(inputs) > 0 {
		n := c.capacity.fit(inputs)
		if err := c.embedBatch(ctx, inputs[:n], halved); err != nil {
			return err
		}
		inputs = inputs[n:]
	}
	return nil
}

func (c *call) embedBatch(ctx context.Context, batch []input, halved bool) error {
	omitted, patience := c.omittedFields(), c.patience(len(batch), halved)
	f, err := c.try(ctx, batch, omitted, patience)
	if f == nil {
		return err
	}
	if 0 < f.statedLimit && f.statedLimit < len(batch) {
		c.capacity.limitInputs(f.statedLimit)
		return c.embedAll(ctx, batch, halved)
	}
	// A server that fails everything must not be searched for a bad text, nor a text be blamed for it.
	if len(batch) == 1 || (!halved && !f.blamesSize) {
		if err := c.probe(ctx, max(1, c.options.MaxAttempts-f.attempts)); err != nil {
			if again, ok := errors.AsType[*failure](err); ok && again.kind == crashed {
				again.attempts += f.attempts
			}
			return err
		}
	}
	switch {
	case c.omittedFields() != omitted:
		return c.embedAll(ctx, batch, halved)
	case len(batch) == 1:
		return c.refuse(ctx, batch[0], f)
	default:
		return c.halve(ctx, batch, omitted, f)
	}
}

// patience is how many crashes a request may meet before its texts are suspected.
func (c *call) patience(inputs int, halved bool) int {
	switch {
	case halved && inputs > 1:
		return 1 // Its halves are its next tries.
	case halved || c.brittle.Load():
		return min(c.options.MaxAttempts, 3)
	default:
		return c.options.MaxAttempts
	}
}

// try stores the vectors of batch, or returns either a failure that the batch may have caused or an
// error that ends the call.
func (c *call) try(ctx context.Context, batch []input, omitted fields, patience int) (*failure, error) {
	vectors, err := c.send(ctx, batch, omitted, patience)
	if f, ok := errors.AsType[*failure](err); ok && (f.kind == rejected || f.kind == crashed) {
		return f, nil
	}
	for i, v := range vectors {
		c.vectors[batch[i].position] = v
	}
	return nil, err
}

func (c *call) halve(ctx context.Context, batch []input, omitted fields, f *failure) error {
	refused := len(c.refusals)
	for half := range slices.Chunk(batch, (len(batch)+1)/2) {
		if err := c.embedAll(ctx, half, true); err != nil {
			return err
		}
	}
	// Only when nothing else explains the failure was it the size.
	if f.maybeSize && len(c.refusals) == refused && c.omittedFields() == omitted {
		c.capacity.shrink(batch, f.blamesLength)
	}
	return nil
}

// refuse gives up on a text that failed alone, just before the server was seen to work.
func (c *call) refuse(ctx context.Context, in input, f *failure) error {
	if f.kind == crashed {
		// An outage may have ended between the text and the probe.
		var err error
		if f, err = c.try(ctx, []input{in}, c.omittedFields(), 1); f == nil {
			return err
		}
		c.brittle.Store(true)
	}
	// The failure is not wrapped, as nothing that it says of the server applies.
	c.refusals[in.position] = fmt.Errorf("the server embeds other texts but not this one: %s; change the text, or lower chunking.size", f.what)
	return nil
}

// probe returns nil if the server embeds a harmless text. If that is rejected too, it tries without
// the optional fields, and remembers what worked. Servers word this too variously to go by the message.
func (c *call) probe(ctx context.Context, patience int) error {
	known := c.omittedFields()
	var first error
	for _, more := range []fields{0, fieldEncoding, fieldDimensions, fieldEncoding | fieldDimensions} {
		if more&known != 0 || (more&fieldDimensions != 0 && c.options.Dimensions == 0) {
			continue
		}
		_, err := c.send(ctx, []input{{text: Probe, tokens: 1}}, known|more, patience)
		if err == nil {
			c.omitted.Or(uint32(more))
			return nil
		}
		if f, ok := errors.AsType[*failure](err); !ok || f.kind != rejected {
			return err
		}
		if first == nil {
			first = err
		}
	}
	return first
}
