package reader

import (
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/camera"
	"github.com/rigclock/rigclock/recording/internal/format/dat"
	"github.com/rigclock/rigclock/recording/internal/format/edf"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
	"github.com/rigclock/rigclock/recording/internal/format/harpbin"
	"github.com/rigclock/rigclock/recording/internal/format/intan"
	"github.com/rigclock/rigclock/recording/internal/format/medpc"
	"github.com/rigclock/rigclock/recording/internal/format/numpy"
	"github.com/rigclock/rigclock/recording/internal/format/openephys"
	"github.com/rigclock/rigclock/recording/internal/format/packed"
	"github.com/rigclock/rigclock/recording/internal/format/pycontrol"
	"github.com/rigclock/rigclock/recording/internal/format/saleae"
	"github.com/rigclock/rigclock/recording/internal/format/sglx"
	"github.com/rigclock/rigclock/recording/internal/format/sigrok"
	"github.com/rigclock/rigclock/recording/internal/format/vcd"
	"github.com/rigclock/rigclock/recording/internal/format/video"
	"github.com/rigclock/rigclock/recording/internal/format/wav"
)

// formats is every format, by name. Of two equal claims to a file, the earlier wins.
var formats = []format.Format{
	packed.Format,
	camera.Format,
	dat.Format,
	edf.Format,
	eventlog.Format,
	harpbin.Format,
	intan.Format,
	medpc.Format,
	numpy.Format,
	openephys.Format,
	pycontrol.Format,
	saleae.Format,
	sglx.Format,
	sigrok.Format,
	eventlog.Values,
	vcd.Format,
	video.Format,
	wav.Format,
}
