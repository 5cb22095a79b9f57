package recording

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/simulate"
)

// The columns of the first release, and the minute in which a rig's recording starts.
const (
	frameLogHeader = "encoded_time,sending_start,pulses_sent,worst_lateness_us,harp_sent,harp_skipped,harp_disturbed," +
		"clock_state,error_bound_us,first_bit,pulses_dropped,pulses_disturbed,harp_worst_lateness_us,clock_step_s,notes\n"
	frameLogName = "irig_output_timestamps_2026-03-14_09-20-00.csv"
	firstMinute  = 1773480360
)

// frameLog has a locked row for each of some minutes, but for those in special.
func frameLog(minutes int, special map[int]string) string {
	text := frameLogHeader
	for n := -2; n < minutes; n++ {
		row, ok := special[n]
		if !ok {
			row = "60,0.250,60,0,0,locked,7.500,0,0,0,1.000,,"
		}
		text += fmt.Sprintf("%d,%[1]d.000000120,%s\n", firstMinute+60*n, row)
	}
	return text
}

func decodedWithLog(t *testing.T, g rig, log string) *Result {
	t.Helper()
	logs, err := OpenSenderLogs(t.Context(), writeFile(t, filepath.Join(t.TempDir(), "log.csv"), []byte(log)))
	if err != nil {
		t.Fatal(err)
	}
	r := g.decode(t, Options{SenderLogs: logs})
	if _, err := json.Marshal(r.Summary); err != nil {
		t.Error(err)
	}
	return r
}

func TestTheSendersLogReachesTheVerdict(t *testing.T) {
	const holdover = "60,0.250,60,0,0,holdover,64000000.000,0,0,0,1.000,,"
	older := "Encoded times,Sending starts\n"
	for n := range 6 {
		older += fmt.Sprintf("%d.000000,%[1]d.000021\n", firstMinute+60*n)
	}
	for name, c := range map[string]struct {
		log     string
		verdict Verdict
		says    string
	}{
		"locked":           {frameLog(6, nil), Good, "its clock was locked, and up to 7.5 µs from UTC"},
		"holdover":         {frameLog(6, map[int]string{2: holdover}), Check, "from 09:28:00 to 09:29:00 UTC its clock was in holdover, and up to 64 s from UTC"},
		"brief holdover":   {frameLog(6, map[int]string{2: "60,0.250,60,0,0,holdover,400.000,0,0,0,1.000,,"}), Good, "in holdover, and up to 400 µs"},
		"earlier holdover": {frameLog(6, map[int]string{-1: holdover}), Good, "locked"},
		"a far server":     {frameLog(6, map[int]string{2: "60,0.250,60,0,0,locked,21000.000,0,0,0,1.000,,"}), Check, "locked, and up to 21 ms"},
		"unsynchronised":   {frameLog(6, map[int]string{0: "60,0.250,60,0,0,unsynchronised,,0,0,0,1.000,,"}), Check, "at an unknown distance from UTC"},
		"disturbed":        {frameLog(6, map[int]string{1: "60,250000.000,60,0,0,locked,7.500,0,0,2,1.000,,irig_disturbed"}), Check, "disturbed 2 pulses"},
		"a leap second":    {frameLog(6, map[int]string{1: "60,0.250,60,0,0,locked,7.500,0,0,0,1.000,-1.000000000,leap_second"}), Good, "locked"},
		"too short":        {frameLog(3, nil), Check, "covers only 52%"},
		"another day":      {frameLog(-1, nil), Check, "has no row for the time"},
		"cut off":          {frameLog(6, nil) + "1773480720,1773480720.000000120,60,0.250,60,0,0,holdover,64", Check, "the row is incomplete"},
		"joined":           {frameLog(2, nil) + frameLog(6, map[int]string{4: holdover}), Check, "up to 64 s"},
		"rounded":          {strings.Replace(frameLog(6, nil), "1773480480,", "1.77348E+09,", 1), Check, "a spreadsheet has rounded the time"},
		"irig_sender":      {older, Good, ""},
		"from a spreadsheet": {
			"\ufeff" + strings.NewReplacer(",", ";", ".", ",", "\n", "\r\n").Replace(frameLog(6, map[int]string{2: holdover})), Check, "up to 64 s",
		},
	} {
		r := decodedWithLog(t, rig{seconds: 300}, c.log)
		if text := r.Conclusion + strings.Join(r.Problems, "\n"); r.Verdict != c.verdict || !strings.Contains(text, c.says) {
			t.Errorf("%s: the verdict is %s: %s", name, r.Verdict, text)
		}
	}
}

func TestTheSendersLogReachesTheTable(t *testing.T) {
	// Today's daemon has more columns. It is stepped back by 10 s after 09:29:19.
	log := strings.ReplaceAll(frameLog(3, map[int]string{1: "60,0.250,60,0,0,locked,7.500,0,0,1,1.000,,irig_disturbed"}), "\n", ",PPS,-3.000\n")
	log = strings.Replace(log, "PPS,-3.000", "clock_source,irig_offset_us", 1) +
		"1773480540,1773480540.0,20,0.250,20,0,0,locked,7.500,0,0,0,1.000,-10.000000000,clock_step,PPS,-3.000\n" +
		"1773480540,1773480551.0,49,0.250,49,0,0,holdover,10000007.500,11,0,0,1.000,,after_clock_step,PPS,\n" +
		"1773480600,1773480600.0,60,0.250,60,0,0,unsynchronised,,0,0,0,1.000,,,,\n"
	r := decodedWithLog(t, rig{seconds: 400, steps: []change{{176.5, -10}}}, log)
	if steps := r.SenderLog.Steps; len(steps) != 1 || steps[0] != (SenderStep{time.Unix(1773480560, 0).UTC(), -10}) || !strings.Contains(strings.Join(r.Problems, ""), "stepped back by 10 s at 09:29:20") {
		t.Errorf("the steps are %v, and the problems %q", steps, r.Problems)
	}
	paths := mustWrite(t, r, Destination{Dir: t.TempDir()})
	got := func(table int, second float64) string {
		loaded, err := LoadClockTable(paths[1+table])
		if err != nil || loaded.metadata.SenderLog.State != "unsynchronised" {
			t.Fatal(err, loaded)
		}
		i := slices.Index(loaded.reference, firstMinute+second)
		return fmt.Sprintf("%v %.7f %.7f %v", loaded.senderState[i], loaded.senderBound[i], loaded.utcUncertainty[i]-loaded.uncertainty[i], loaded.senderDisturbed[i])
	}
	for _, c := range []struct {
		table  int
		second float64
		want   string
	}{
		{0, 30, "0 0.0000075 0.0000105 0"}, {0, 70, "0 0.0000075 0.0000105 1"},
		{1, 230, "1 10.0000075 10.0000075 0"}, {1, 250, "2 +Inf +Inf 0"}, {1, 320, "NaN NaN NaN NaN"},
	} {
		if got := got(c.table, c.second); got != c.want {
			t.Errorf("at %v s the state, bound, added uncertainty and disturbed pulses are %s, want %s", c.second, got, c.want)
		}
	}
	steps := r.Tables[0].senderStep
	if i := slices.Index(steps, -10); i < 0 || math.Abs(r.Tables[0].reference[i]-1773480560) > 30 {
		t.Errorf("the table's steps are %v", steps)
	}
}

func TestALogInTheFolderIsFound(t *testing.T) {
	input := simulated(t, "box.csv", simulate.Options{}).Files[0]
	folder := filepath.Dir(input)
	writeFile(t, filepath.Join(folder, "irig_output_timestamps_2026-03-13_00-00-00.csv"), []byte(frameLog(-1, nil)))
	if r := mustDecode(t, input, Options{}); r.SenderLog != nil || r.Verdict != Good {
		t.Errorf("another day's log gives %+v and %q", r.SenderLog, r.Problems)
	}
	log := writeFile(t, filepath.Join(folder, "renamed.csv"), []byte(frameLog(6, map[int]string{1: "60,0.250,60,0,0,holdover,64000000.000,0,0,0,1.000,,"})))
	for _, path := range []string{input, folder} {
		if r := mustDecode(t, path, Options{}); r.Verdict != Check || r.SenderLog.State != "holdover" || !slices.Contains(r.Files, log) {
			t.Errorf("%s gives %+v", path, r.SenderLog)
		}
	}
	if r := mustDecode(t, input, Options{SenderLogs: new(SenderLogs)}); r.SenderLog != nil {
		t.Errorf("without logs there is %+v", r.SenderLog)
	}
	stateless := writeFile(t, filepath.Join(t.TempDir(), "log.csv"), []byte(strings.NewReplacer("clock_state,", "", "locked,", "").Replace(frameLog(6, nil))))
	for path, want := range map[string]string{
		input: "is no frame log", t.TempDir(): "holds no frame log", log + ".gone": "cannot open", "ftp://pi": "not the address", stateless: "lacks the column clock_state",
	} {
		if _, err := OpenSenderLogs(t.Context(), path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", path, err, want)
		}
	}
}

func TestOnlyTheDaysNeededAreFetched(t *testing.T) {
	asked := make(chan string, 100)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch asked <- r.URL.Path; r.URL.Path {
		case "/api/logs":
			fmt.Fprintf(w, `[{"name":"irig_output_timestamps_2026-03-13_00-00-00.csv","size":1},{"name":%q,"modified":"2026-03-14T10:00:00Z"},`+
				`{"name":"triggers_2026-03-14_09-20-00.csv"},{"name":"irig_output_timestamps_2026-03-15_00-00-00.csv"}]`, frameLogName)
		case "/logs/" + frameLogName:
			fmt.Fprint(w, frameLog(6, nil))
		default:
			http.NotFound(w, r)
		}
	}))
	defer server.Close()
	logs, err := OpenSenderLogs(t.Context(), server.URL+"/")
	if err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if r := (rig{seconds: 200}).decode(t, Options{SenderLogs: logs}); r.SenderLog.State != "locked" || r.SenderLog.CoveredFraction != 1 {
			t.Errorf("the log gives %+v", r.SenderLog)
		}
	}
	if len(asked) != 2 {
		t.Errorf("there were %d requests, want the list and one day", len(asked))
	}
	nextDay := rig{seconds: 200, start: time.Date(2026, time.March, 15, 9, 0, 0, 0, time.UTC)}
	if _, err := decodeTrace("test.dat", nextDay.trace(), Options{SenderLogs: logs}); err == nil || !strings.Contains(err.Error(), "404") {
		t.Errorf("a log that cannot be fetched gives %v", err)
	}
	if _, err := OpenSenderLogs(t.Context(), server.URL+"/elsewhere"); err == nil || !strings.Contains(err.Error(), "[web]") {
		t.Errorf("a wrong address gives %v", err)
	}
}
