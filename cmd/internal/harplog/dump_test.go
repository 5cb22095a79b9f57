package harplog

import (
	"bytes"
	"encoding/csv"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	timecode "github.com/rigclock/rigclock/timecode/harp"
)

// Messages worked out from the specification. 0xE57B6A00 is 2026-01-01 00:02:08 counted
// from 1904, and 0x6955B900 is the midnight before it counted from 1970.
const (
	newYear      = "03 10 2c ff 92 006a7be5 093d 0100 ffff 0200 e1"
	newYearUnix  = "03 0b 20 ff 11 00b95569 0100 07 bd"
	justOn       = "03 0b 20 ff 11 0a000000 117a 01 d4"
	untimedFloat = "02 08 20 ff 44 cdcccc3d 0f"
	refusal      = "09 0a 63 02 11 006a7be5 0000 53"
	hugeUnsigned = "01 0c 20 ff 08 ffffffffffffffff 2c"
)

func writeLog(t *testing.T, name string, messages ...string) string {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(strings.Join(messages, ""), " ", ""))
	if err := errors.Join(err, os.WriteFile(name, b, 0o600)); err != nil {
		t.Fatal(err)
	}
	return name
}

func dump(t *testing.T, epoch timecode.Epoch, names ...string) (table, warnings string, complete bool) {
	t.Helper()
	var out, notes bytes.Buffer
	complete, err := Dump(t.Context(), &out, &notes, names, epoch)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := csv.NewReader(bytes.NewReader(out.Bytes())).ReadAll(); err != nil {
		t.Errorf("not a rectangular table: %v", err)
	}
	return out.String(), notes.String(), complete
}

func expectText(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in:\n%s", want, got)
		}
	}
}

func TestTable(t *testing.T) {
	t.Chdir(t.TempDir())
	table, warnings, complete := dump(t, timecode.Epoch1904,
		writeLog(t, "a.bin", untimedFloat, refusal, hugeUnsigned), writeLog(t, "=1,2.bin", newYear))
	want := `file,harp_time,utc,unix_time,type,error,address,port,payload_type,value_0,value_1,value_2
a.bin,,,,write,false,32,255,Float32,0.1,,
a.bin,3850070528.000000,2026-01-01T00:02:08.000000Z,1767225728.000000,read,true,99,2,U8,,,
a.bin,,,,read,false,32,255,U64,18446744073709551615,,
"./=1,2.bin",3850070528.500000,2026-01-01T00:02:08.500000Z,1767225728.500000,event,false,44,255,S16,1,-1,2
`
	if diff := cmp.Diff(want, table); diff != "" || warnings != "" || !complete {
		t.Errorf("%s%s", diff, warnings)
	}
}

func TestOnlyBelievableDatesGetUTC(t *testing.T) {
	t.Chdir(t.TempDir())
	name := writeLog(t, "a.bin", justOn, justOn, newYearUnix, newYear)
	table, warnings, _ := dump(t, timecode.Epoch1904, name)
	expectText(t, table, ",10.999968,,,", ",1767225600.000032,,,", ",3850070528.500000,2026-")
	expectText(t, warnings, "a.bin: no UTC for 2 timestamps too small to be a date", "1 timestamp that would", "--epoch unix")

	table, warnings, _ = dump(t, timecode.EpochUnix, name)
	expectText(t, table, ",10.999968,,,", ",1767225600.000032,2026-01-01T00:00:00.000032Z,1767225600.000032,", ",3850070528.500000,,,")
	expectText(t, warnings, "--epoch 1904")
}

func TestBadFilesCostOnlyThemselves(t *testing.T) {
	t.Chdir(t.TempDir())
	table, warnings, complete := dump(t, timecode.Epoch1904,
		writeLog(t, "cut.bin", newYear, newYear, newYear[:14]),
		writeLog(t, "noisy.bin", newYear, "0303", newYear, "ee", newYear),
		writeLog(t, "padded.bin", newYear, strings.Repeat("00", 4096)),
		writeLog(t, "empty.bin"))
	if rows := strings.Count(table, ",1,-1,2\n"); rows != 6 || !complete {
		t.Errorf("%d rows, complete %v", rows, complete)
	}
	expectText(t, warnings, "cut.bin: the end is cut off or damaged: dropped the last 5 bytes, and kept 2 messages",
		"noisy.bin: damaged in 2 places, first at byte 18: dropped 3 bytes, and kept 3 messages", "empty.bin: the file is empty")

	table, warnings, complete = dump(t, timecode.Epoch1904,
		"missing.bin", t.TempDir(), writeLog(t, "blank.bin", "0000"), writeLog(t, "video.avi", strings.Repeat("55", 999), justOn), "cut.bin")
	if rows := strings.Count(table, "\n") - 1; rows != 2 || complete {
		t.Errorf("%d rows, complete %v", rows, complete)
	}
	expectText(t, warnings, "missing.bin: ", "the folder has no .bin file", "blank.bin: holds only zeros", "video.avi: not a Harp log")
}

func TestOutputThatFails(t *testing.T) {
	closed, out := io.Pipe()
	_ = closed.Close()
	name := writeLog(t, filepath.Join(t.TempDir(), "a.bin"), newYear)
	if _, err := Dump(t.Context(), out, io.Discard, []string{name}, timecode.Epoch1904); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

// The logs are test data of harp-tech/harp-python (MIT), and the values those that its reader gives.
func TestPublicSamples(t *testing.T) {
	const folder = "../../../../shared/samples/harp"
	if _, err := os.Stat(folder); err != nil {
		t.Skipf("the public samples are not in %s", folder)
	}
	t.Chdir(folder)
	table, warnings, complete := dump(t, timecode.Epoch1904, "device_0.bin", "device_44.bin", "empty_0.bin", "write_0.bin")
	expectText(t, table,
		"device_0.bin,3782979528.450400,2023-11-16T11:38:48.450400Z,1700134728.450400,read,false,0,255,U16,0,,\n",
		"device_44.bin,10872.740992,,,event,false,44,255,S16,1,0,2\n",
		"write_0.bin,,,,write,false,0,255,U16,34,,\n", "write_0.bin,,,,write,false,0,255,U16,7,,\n")
	if strings.Count(table, "\n") != 7 || strings.Contains(warnings, "dropped") || !complete {
		t.Errorf("%s%s", table, warnings)
	}
}
