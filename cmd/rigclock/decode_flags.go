package main

import (
	"errors"
	"fmt"
	"image"
	"math"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // Windows has no zone database for --sender-zone.

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/recording"
)

// addDecodeFlags adds the flags that fill in o.
func addDecodeFlags(cmd *cobra.Command, o *recording.Options) {
	flags, r := cmd.Flags(), &o.Reader
	flags.FuncP("channel", "c", "the timecode's channel `N`, from 0; -1 is the last", wholeNumberFlag(&r.Channel, math.MinInt))
	flags.Func("total-channels", "the `N` channels of a DAT file", wholeNumberFlag(&r.TotalChannels, 1))
	flags.Func("bit", "the timecode's bit `N` of a digital word, from 0", wholeNumberFlag(&r.Bit, 0))
	flags.FuncP("threshold", "t", "the stored value `X` between the line's two levels", numberFlag(&r.Threshold, false))
	flags.Func("sample-rate", "the nominal samples or frames a second, in `HZ`", numberFlag(&r.SampleRate, true))
	flags.StringVar(&r.SampleType, "sample-type", "", "a DAT file's numpy `type`, if not int16")
	flags.Func("header-bytes", "the `N` bytes before a DAT file's samples; 0 says that it has no header", wholeNumberFlag(&r.HeaderBytes, 0))
	flags.Func("polarity", "the pulses' `level`: normal (high), inverted or auto", func(text string) error {
		switch strings.ToLower(text) {
		case "auto":
			r.Polarity = recording.AutoPolarity
		case "normal":
			r.Polarity = recording.Normal
		case "inverted":
			r.Polarity = recording.Inverted
		default:
			return errors.New("give normal, inverted or auto")
		}
		return nil
	})
	flags.StringVar(&r.Format, "format", "", "the input's format, if it is not recognised: "+strings.Join(recording.Formats(), ", "))
	flags.BoolVar(&r.FullScan, "full-scan", false, "read every sample, not only those around each edge")

	flags.Func("sender-zone", "the `zone` of an older sender that sent local time, such as America/New_York", func(name string) (err error) {
		if o.SenderZone, err = time.LoadLocation(name); err != nil || name == "" {
			return errors.New("give a zone such as America/New_York, Europe/London or UTC")
		}
		return nil
	})
	flags.BoolVar(&o.DayFromZero, "day-from-zero", false, "the sender is an older one whose date was one day early")
	flags.BoolVar(&o.ConfirmedOnly, "confirmed-only", false, "refuse a recording too short for a second frame to confirm its time")
	flags.BoolVar(&o.Alone, "alone", false, "decode each file by itself, not with the other pieces of its run")

	flags.Func("roi", "video: where the LED is, as `X,Y,WIDTH,HEIGHT` in pixels from the top left", func(text string) error {
		var n [4]int
		words := strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' })
		var err error
		for i := 0; i < len(n) && len(words) == len(n) && err == nil; i++ {
			n[i], err = strconv.Atoi(words[i])
		}
		if err != nil || min(n[0], n[1]) < 0 || min(n[2], n[3]) < 1 {
			return errors.New("give X,Y,WIDTH,HEIGHT in pixels, such as 20,10,16,16")
		}
		r.ROI = image.Rect(n[0], n[1], n[0]+n[2], n[1]+n[3])
		return nil
	})
	flags.StringVar(&r.Wire, "wire", "", "VCD: the `name` of the timecode's wire")
	flags.StringVar(&r.TimeColumn, "time-column", "", "event log: the `column` of times, by name or from 0")
	flags.StringVar(&r.CodeColumn, "code-column", "", "event log: the `column` that says what happened")
	flags.StringVar(&r.StateColumn, "state-column", "", "event log: the `column` that says whether it went on or off")
	flags.StringVar(&r.OffsetColumn, "offset-column", "", "event log: the `column` of ends, in a list of onsets and offsets")
	flags.StringVar(&r.OnCode, "on-code", "", "event log or MedPC: the `code` of a pulse's start")
	flags.StringVar(&r.OffCode, "off-code", "", "event log or MedPC: the `code` of a pulse's end")
	flags.DurationVar(&r.TimeUnit, "time-unit", 0, "event log or MedPC: what a time of 1 stands for, such as 10ms")
	flags.StringVar(&r.Array, "array", "", "MedPC: the timecode's `array`: C, or D,E for times and codes, or U,V for starts and ends")
	flags.StringVar(&r.Box, "box", "", "MedPC: the `box` whose session to decode")
	flags.IntVar(&r.Session, "session", 0, "MedPC: decode session `N` of the file, from 1")
	flags.StringVar(&r.Encoding, "encoding", "", "text: the `code page`, such as shift_jis")
	flags.StringVar(&r.Separator, "separator", "", "text: the `separator`: comma, semicolon, tab, space, | or none")
	flags.StringVar(&r.Decimal, "decimal", "", "text: the decimal `sign`: point or comma")

	// Calls written for extract_from_dat.py may give this.
	flags.Int("chunk-size", 0, "has no effect")
	flags.Lookup("chunk-size").Hidden = true
}

func wholeNumberFlag[N int | int64](value **N, least N) func(string) error {
	return func(text string) error {
		parsed, err := strconv.ParseInt(text, 10, 64)
		n := N(parsed)
		if err != nil || int64(n) != parsed {
			return errors.New("give a whole number")
		}
		if n < least {
			return fmt.Errorf("give at least %d", least)
		}
		*value = &n
		return nil
	}
}

func numberFlag(value **float64, positive bool) func(string) error {
	return func(text string) error {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return errors.New("give a number, such as 2500 or 29.97")
		}
		if positive && x <= 0 {
			return errors.New("give a number above 0")
		}
		*value = &x
		return nil
	}
}
