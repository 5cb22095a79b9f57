package video

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Each has three groups: what comes before a piece's number, the number, and what comes after.
var pieceNames = []*regexp.Regexp{
	regexp.MustCompile(`^(|mscam|behavcam)(\d{1,6})()$`), // the UCLA Miniscope's software, version 4 and before
	regexp.MustCompile(`^(g[hx])(\d\d)(\d{4})$`),         // GoPro, from the HERO6 on
	regexp.MustCompile(`^(gp)(\d\d)(\d{4})$`),            // and before, after a first chapter GOPR…
	regexp.MustCompile(`^(.*[-_])(0\d{2,5})()$`),         // a padded counter, as FLIR's recorders and ffmpeg's segmenter add
}

// notAPiece matches the words after which a counter counts something else.
var notAPiece = regexp.MustCompile(`(^|[^a-z])(mouse|rat|animal|subject|sub|session|ses|trial|day|run|take|img|mvi|dsc|dji)[-_]$`)

func member(path string) trace.Member {
	ext := strings.ToLower(filepath.Ext(path))
	stem := strings.TrimSuffix(strings.ToLower(filepath.Base(path)), ext)
	if video, first := strings.CutPrefix(stem, "gopr"); first {
		stem = "gp00" + video
	}
	for _, name := range pieceNames {
		if m := name.FindStringSubmatch(stem); m != nil && !notAPiece.MatchString(m[1]) {
			number, _ := strconv.ParseInt(m[2], 10, 64)
			return trace.Member{Run: m[1] + "*" + m[3] + ext, Number: number}
		}
	}
	return trace.Member{}
}
