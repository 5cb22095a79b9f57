package quality

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"
)

// play gives a watch one second's messages after another, and returns its account.
func play(t *testing.T, script ...string) *Receiver {
	t.Helper()
	var g gpsdWatch
	now := time.Unix(1_800_000_000, 0)
	for _, second := range script {
		now = now.Add(time.Second)
		for decoder := json.NewDecoder(strings.NewReader(second)); decoder.More(); {
			var m gpsdMessage
			if err := decoder.Decode(&m); err != nil {
				t.Fatal(err)
			}
			g.hear(m, now)
		}
	}
	return g.receiver(now)
}

func TestWhatCountsAsAFix(t *testing.T) {
	const (
		fix, none = `{"class":"TPV","mode":3}`, `{"class":"TPV","mode":1}`
		surveyed  = `{"class":"TPV","mode":3,"status":7}`
	)
	for name, c := range map[string]struct{ second, want string }{
		"each sentence's own": {fix + none, Fix3D},
		"flat":                {`{"class":"TPV","mode":2}`, Fix2D},
		"lost":                {none, FixNone},
		"dead reckoning":      {`{"class":"TPV","mode":3,"status":5}`, FixNone},
		"one satellite":       {`{"class":"SKY","satellites":[{"used":true}]}{"class":"SKY","hdop":1}` + surveyed, Fix3D},
		"surveyed but blind":  {`{"class":"SKY","nSat":9,"uSat":0}` + surveyed, FixNone},
		"silent":              {"", FixUnknown},
	} {
		if got := play(t, fix, c.second, c.second, c.second, c.second, c.second, c.second); got.Fix != c.want {
			t.Errorf("%s: got %+v, want %s", name, got, c.want)
		}
	}
}

func TestAStalledGPSDIsNoJump(t *testing.T) {
	late := func(seconds int) string {
		return fmt.Sprintf(`{"class":"TPV","mode":3}{"class":"TOFF","real_sec":100,"clock_sec":%d,"clock_nsec":250000000}`, 100+seconds)
	}
	if lag := play(t, late(0), "", "", "", "", late(4)+late(3)+late(2)).Lag; lag != nil {
		t.Errorf("a backlog gave a lag of %v", *lag)
	}
	if lag := play(t, late(0), late(0), late(2), late(2), late(2), late(2)).Lag; lag == nil || *lag != 2250*time.Millisecond {
		t.Errorf("a jump gave a lag of %v", lag)
	}
}
