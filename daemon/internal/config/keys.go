package config

import "time"

// keys returns a setter into c for each key.
func keys(c *Config, m Machine) map[string]setter {
	const maxLead = time.Millisecond // more is surely a slip of the unit, and would be a wrong time
	pin := func(to *int) setter {
		return orWord("off", func() { *to = Off }, gpioNumber(to, m))
	}
	baud := func(to *int) setter { return integer(to, 50, 12_000_000, "a baud rate") }
	port := func(to *int) setter { return integer(to, 1, 65535, "a port number") }
	lead := func(value any) error {
		c.Timing.LeadAuto = false
		return duration(&c.Timing.LeadOffset, -maxLead, maxLead)(value)
	}
	return map[string]setter{
		"irig.pin":          pin(&c.IRIG.Pin),
		"irig.inverted_pin": pin(&c.IRIG.InvertedPin),
		"irig.status_bits":  boolean(&c.IRIG.StatusBits),

		"harp.driver":       choice(&c.Harp.Driver, DriverAuto, DriverUART, DriverGPIO, DriverOff),
		"harp.pin":          pin(&c.Harp.Pin),
		"harp.device":       text(&c.Harp.Device),
		"harp.epoch":        epoch(&c.Harp.Epoch),
		"harp.layout":       choice(&c.Harp.Layout, LayoutBurst, LayoutSplit),
		"harp.max_lateness": duration(&c.Harp.MaxLateness, time.Microsecond, 100*time.Millisecond),
		"harp.extra_lead":   duration(&c.Harp.ExtraLead, -500*time.Microsecond, 2*maxLead),

		"gpio.chip": text(&c.GPIO.Chip),

		"timing.lead_offset":      orWord("auto", func() {}, lead),
		"timing.priority":         integer(&c.Timing.Priority, 1, 99, "a number"),
		"timing.cpu":              orWord("any", func() {}, integer(&c.Timing.CPU, 0, 1023, "a processor's number")),
		"timing.spin_min":         duration(&c.Timing.SpinMin, 10*time.Microsecond, 50*time.Millisecond),
		"timing.spin_max":         duration(&c.Timing.SpinMax, 10*time.Microsecond, 50*time.Millisecond),
		"timing.read_back":        boolean(&c.Timing.ReadBack),
		"timing.hold_cpu_latency": boolean(&c.Timing.HoldCPULatency),

		"clock.when_unsynced":      choice(&c.Clock.WhenUnsynced, Wait, Send),
		"clock.chrony":             addressAndPort(&c.Clock.Chrony),
		"clock.gpsd":               orWord("off", func() { c.Clock.GPSD = "" }, addressAndPort(&c.Clock.GPSD)),
		"clock.error_limit":        duration(&c.Clock.ErrorLimit, time.Microsecond, time.Hour),
		"clock.holdover_drift_ppm": number(&c.Clock.HoldoverDriftPPM, 0, 1000),
		"clock.server_drift_ppm":   number(&c.Clock.ServerDriftPPM, 0.001, 1000),
		"clock.server_status":      text(&c.Clock.ServerStatus),

		"log.dir":              nonEmpty(&c.Log.Dir),
		"log.edge_log":         text(&c.Log.EdgeLog),
		"log.summary_interval": duration(&c.Log.SummaryInterval, 10*time.Second, 24*time.Hour),

		"status.socket": nonEmpty(&c.Status.Socket),
		"status.led":    boolean(&c.Status.LED),

		"metrics.enabled": boolean(&c.Metrics.Enabled),
		"metrics.address": address(&c.Metrics.Address),
		"metrics.port":    port(&c.Metrics.Port),

		"web.enabled": boolean(&c.Web.Enabled),
		"web.address": address(&c.Web.Address),
		"web.port":    port(&c.Web.Port),

		"alerts.url":    webAddress(&c.Alerts.URL),
		"alerts.format": choice(&c.Alerts.Format, FormatAuto, FormatNtfy, FormatSlack),
		"alerts.name":   text(&c.Alerts.Name),
		"alerts.after":  duration(&c.Alerts.After, time.Second, time.Hour),

		"harp_device.port":     text(&c.HarpDevice.Port),
		"harp_device.baud":     baud(&c.HarpDevice.Baud),
		"harp_device.who_am_i": integer(&c.HarpDevice.WhoAmI, 0, 1<<16-1, "a number"),

		"spinnaker.port":  text(&c.SpiNNaker.Port),
		"spinnaker.baud":  baud(&c.SpiNNaker.Baud),
		"spinnaker.key":   integer(&c.SpiNNaker.Key, 0, 1<<32-1, "a number"),
		"spinnaker.slave": boolean(&c.SpiNNaker.Slave),
		"spinnaker.cts":   boolean(&c.SpiNNaker.CTS),
	}
}

func gpioNumber(to *int, m Machine) setter {
	return integer(to, 0, int64(m.HighestPin), "a GPIO number")
}
