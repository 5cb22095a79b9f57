package quality

// Cause is the kind of reason for which the clock is not locked.
type Cause uint8

const (
	noCause Cause = iota
	noChrony
	noSource
	starting
	silent
	noFix
	stepped
	unconfirmed
	correcting
	jumped
	disputed
	oldDate
	serverInDoubt
)

const (
	checkAntenna = "give the antenna a clear view of the sky and check its cable"
	runDoctor    = "run `sudo rigclock doctor`"
)

// advice has no semicolon, which parts it from the reason.
var advice = map[Cause]string{
	noChrony:      "run `sudo systemctl restart chrony`",
	noSource:      "wait a minute after a start, and up to 15 for a first GPS fix, then " + runDoctor,
	starting:      "wait a few seconds",
	silent:        "check the antenna, or the network if the source is a server, then " + runDoctor,
	noFix:         checkAntenna,
	stepped:       "wait for the source's next sample, and let no program but chronyd set the clock",
	unconfirmed:   "wait for the source's next sample",
	correcting:    "wait until it has, or between recordings run `sudo chronyc makestep`",
	jumped:        "wait up to 10 minutes for chronyd to follow, or between recordings run `sudo systemctl restart chrony`. If it stays so, " + runDoctor,
	disputed:      "find the wrong one with `chronyc sources`, and mend or remove it. Two more servers would settle it by vote",
	oldDate:       "a receiver that has missed the GPS week rollover needs new firmware, or must be replaced",
	serverInDoubt: "run `rigclock status` on that Pi",
}

// fault is a reason not to call the clock locked. The zero value is none.
type fault struct {
	cause  Cause
	reason string
}
