package web

import (
	"bytes"
	"compress/gzip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/net/html/charset"
)

// The first two limits are the sitemap protocol's, for one file.
const (
	maxSitemapEntries = 50_000
	maxSitemapSize    = 50 << 20
	maxNesting        = 512
)

var (
	errSitemapEntries = errors.New("it has over 50,000 URLs, the limit of a sitemap; split it and name the parts in a sitemap index")
	errSitemapSize    = errors.New("it is over 50 MB, the limit of a sitemap; split it and name the parts in a sitemap index")
	errHTML           = errors.New("it is an HTML page, not a sitemap; check the URL, and that it needs no login")
)

// sitemap is one file of the protocol.
type sitemap struct {
	locations []string
	// index says that the locations are of sitemaps, not of pages.
	index bool
}

func (m *sitemap) add(location string) error {
	if len(m.locations) == maxSitemapEntries {
		return errSitemapEntries
	}
	m.locations = append(m.locations, strings.TrimSpace(location))
	return nil
}

// parseSitemap reads XML or a URL to a line, either of them perhaps in gzip. It goes by content, since
// servers label sitemaps in every way. What is not whole is an error: its missing pages would be pruned.
func parseSitemap(data []byte) (sitemap, error) {
	if bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		plain, err := gzip.NewReader(bytes.NewReader(data))
		if err == nil {
			data, err = io.ReadAll(io.LimitReader(plain, maxSitemapSize+1))
		}
		if err != nil {
			return sitemap{}, fmt.Errorf("its gzip is cut short or damaged: %w", err)
		}
	}
	if len(data) > maxSitemapSize {
		return sitemap{}, errSitemapSize
	}
	switch data = bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\uFEFF"))); {
	case len(data) == 0:
		return sitemap{}, errors.New("it is empty, which a sitemap never is")
	case bytes.EqualFold(data[:min(len(data), 14)], []byte("<!doctype html")):
		return sitemap{}, errHTML
	case data[0] == '<':
		return parseXML(data)
	}
	return parseLines(string(data))
}

func parseLines(text string) (m sitemap, err error) {
	number := 0
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		if !strings.HasPrefix(line, "http://") && !strings.HasPrefix(line, "https://") {
			return sitemap{}, fmt.Errorf("it is not a sitemap: it is not XML, and line %d is not a URL", number)
		}
		if err := m.add(line); err != nil {
			return sitemap{}, err
		}
	}
	return m, nil
}

func parseXML(data []byte) (m sitemap, err error) {
	decoder := xml.NewDecoder(bytes.NewReader(data))
	decoder.CharsetReader = charset.NewReaderLabel
	var open []xml.Name
	var text []byte
	// Extensions have a loc too, for a picture or a film, but deeper or in a namespace of their own.
	inLocation := func() bool { return len(open) == 3 && open[2] == xml.Name{Space: open[1].Space, Local: "loc"} }
	for {
		token, err := decoder.Token()
		if err != nil {
			return sitemap{}, fmt.Errorf("it is cut short, or is not well-formed XML: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if open, text = append(open, token.Name), text[:0]; len(open) == 1 {
				m.index, err = isIndex(token.Name.Local)
			} else if len(open) > maxNesting {
				err = fmt.Errorf("its markup is nested over %d deep", maxNesting)
			}
		case xml.CharData:
			if inLocation() {
				text = append(text, token...)
			}
		case xml.EndElement:
			if inLocation() {
				err = m.add(string(text))
			}
			// What follows the root is not read: caches append notes of their own.
			if open = open[:len(open)-1]; len(open) == 0 {
				return m, nil
			}
		}
		if err != nil {
			return sitemap{}, err
		}
	}
}

func isIndex(root string) (bool, error) {
	switch strings.ToLower(root) {
	case "urlset":
		return false, nil
	case "sitemapindex":
		return true, nil
	case "html", "head", "body":
		return false, errHTML
	case "rss", "feed":
		return false, errors.New("it is a feed, which names only the latest pages; give the site's sitemap")
	}
	return false, fmt.Errorf("it is not a sitemap: its root is <%.40s>, not <urlset> or <sitemapindex>", root)
}
