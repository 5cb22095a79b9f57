package sglx

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/recording/spikeglx"
)

// streamName splits a file's name into its gate, its trigger and its stream.
var streamName = regexp.MustCompile(`^(.*_g\d+)(_t(?:\d+|cat))\.(nidq|obx\d*(?:\.obx)?|imec\d*\.(?:ap|lf))\.(?:bin|meta)$`)

// mostProbes is more than one computer can record.
const mostProbes = 32

// origin returns the gate and trigger under which SpikeGLX wrote a file, and when.
// CatGT states when it ran, which is another time for each stream.
func origin(f *spikeglx.File) (run string, created time.Time) {
	path := f.Value("fileName")
	if name := streamName.FindStringSubmatch(path[strings.LastIndexAny(path, `/\`)+1:]); name != nil {
		run = name[1] + name[2]
	}
	if f.Value("catGTCmdline")+f.Value("catGTCmdline0")+f.Value("fileCreateTime_original") == "" && !strings.HasSuffix(run, "_tcat") {
		created, _ = time.Parse("2006-01-02T15:04:05", f.Value("fileCreateTime")) // It stays zero.
	}
	return run, created
}

// rig finds the other streams of a file's gate and trigger, those most likely to have
// the timecode first. It tries names, since a folder may hold thousands of triggers.
func rig(path string) trace.Rig {
	found := trace.Rig{StartSeconds: math.NaN()}
	if f, err := spikeglx.Open(path); err == nil {
		if first, err := strconv.ParseInt(f.Value("firstSample"), 10, 64); err == nil {
			found.StartSeconds = float64(first) / f.SampleRate
		}
		found.Run, found.Created = origin(f)
		_ = f.Close() // It was only read.
	}
	name := streamName.FindStringSubmatch(filepath.Base(path))
	if name == nil {
		return found
	}
	gate, trigger, own, folder := name[1], name[2], name[3], filepath.Dir(path)
	found.Run = cmp.Or(found.Run, gate+trigger)
	// Each probe may have a folder of its own, in that of the gate.
	if full, err := filepath.Abs(folder); err == nil && strings.HasPrefix(filepath.Base(full), gate+"_imec") {
		folder = filepath.Join(folder, "..")
	}
	try := func(stream string, folders ...string) {
		for _, sub := range folders {
			other := filepath.Join(folder, sub, gate+trigger+"."+stream+".bin")
			if _, err := os.Stat(other); err == nil && stream != own {
				found.Others = append(found.Others, other)
			}
		}
	}
	try("nidq", "")
	for n := range mostProbes {
		try(fmt.Sprintf("obx%d.obx", n), "")
	}
	for _, band := range []string{"ap", "lf"} {
		try("imec."+band, "")
		for n := range mostProbes {
			try(fmt.Sprintf("imec%d.%s", n, band), "", fmt.Sprintf("%s_imec%d", gate, n))
		}
	}
	return found
}
