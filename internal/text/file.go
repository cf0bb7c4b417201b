package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	byteOrderMark = "\uFEFF"
	// sampleSize is how much of a file without a mark shows whether it is UTF-16.
	sampleSize = 256
)

// ReadFile reads a file that a person wrote, however it was saved, of at most limit bytes.
func ReadFile(path string, limit int64) (string, error) {
	content, _, err := ReadFileOrGuess(path, limit)
	return content, err
}

// ReadFileOrGuess is ReadFile, and also reports whether Windows-1252 had to be assumed.
func ReadFileOrGuess(path string, limit int64) (content string, guessed bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return "", false, unreadable(path, err)
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return "", false, unreadable(path, err)
	}
	if int64(len(raw)) > limit {
		return "", false, fmt.Errorf("%s is larger than the limit of %d MiB: check that it is the right file", path, limit>>20)
	}
	return string(Decode(raw)), wideEncoding(raw[:min(len(raw), sampleSize)]) == nil && !utf8.Valid(raw), nil
}

func unreadable(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("cannot read %s: %w: let the user that runs lrcd read it", path, err)
	}
	return fmt.Errorf("cannot read %s: %w: check the path", path, err)
}

// Decode returns a whole file as UTF-8 with LF line ends and no byte-order
// mark. Text in no Unicode encoding is taken for Windows-1252.
func Decode(data []byte) []byte {
	// Reading from memory cannot fail, and the decoders replace what is invalid.
	text, _ := io.ReadAll(NewReader(bytes.NewReader(data)))
	return []byte(ValidUTF8(text))
}

// ValidUTF8 repairs a piece of text that NewReader gave. Each byte that is not
// UTF-8 is taken for Windows-1252, so a stray one spoils nothing else.
func ValidUTF8(text []byte) string {
	if utf8.Valid(text) {
		return string(text)
	}
	var valid []byte
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(text[0])
		}
		valid, text = utf8.AppendRune(valid, r), text[size:]
	}
	return string(valid)
}

// NewReader turns UTF-16 and UTF-32 into UTF-8 and line ends into LF, and drops
// byte-order marks at the start. Bytes that are not UTF-8 pass unchanged.
func NewReader(source io.Reader) io.Reader {
	text := bufio.NewReader(source)
	head, err := text.Peek(sampleSize)
	if err != nil {
		// Peek has used up the error, and a source need not repeat it.
		text = bufio.NewReader(io.MultiReader(bytes.NewReader(head), failing{err}))
	}
	if wide := wideEncoding(head); wide != nil {
		text = bufio.NewReader(transform.NewReader(text, wide.NewDecoder()))
	}
	// A tool that does not know the mark leaves it in and adds another.
	for {
		if mark, _ := text.Peek(len(byteOrderMark)); string(mark) != byteOrderMark {
			return &lineEnds{source: text}
		}
		_, _ = text.Discard(len(byteOrderMark))
	}
}

// lineEnds turns CRLF and CR into LF.
type lineEnds struct {
	source  io.Reader
	afterCR bool
}

func (l *lineEnds) Read(into []byte) (int, error) {
	n, err := l.source.Read(into)
	kept := 0
	for rest := into[:n]; len(rest) > 0; {
		if l.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		var line []byte
		line, rest, l.afterCR = bytes.Cut(rest, []byte{'\r'})
		kept += copy(into[kept:], line)
		if l.afterCR {
			into[kept] = '\n'
			kept++
		}
	}
	return kept, err
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

// wideEncoding is nil unless the head of a file is UTF-16 or UTF-32.
func wideEncoding(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// Without a mark, mostly Latin text has a zero in every other byte.
	many := len(head) / 4
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), zeros[1] > many && zeros[0] <= many/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), zeros[0] > many && zeros[1] <= many/4:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
