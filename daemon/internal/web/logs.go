package web

import (
	"cmp"
	"net/http"
	"os"
	"regexp"
	"slices"
	"time"
)

const (
	newestLogs      = 10
	mostDownloads   = 8
	longestDownload = 30 * time.Minute
)

// logName matches what the daemon writes. The folder may be a user's, with other files in it.
var logName = regexp.MustCompile(`^(irig_output_timestamps|outputs|triggers|inputs)_[-_0-9]+\.csv$`)

// logFile's JSON names are published.
type logFile struct {
	Name     string    `json:"name"`
	Size     int64     `json:"size"`
	Modified time.Time `json:"modified"`
}

// listLogs returns the newest first.
func listLogs(dir string) []logFile {
	entries, _ := os.ReadDir(dir) // the status names a folder's trouble
	logs := []logFile{}
	for _, entry := range entries {
		if !entry.Type().IsRegular() || !logName.MatchString(entry.Name()) {
			continue
		}
		if info, err := entry.Info(); err == nil {
			logs = append(logs, logFile{entry.Name(), info.Size(), info.ModTime().UTC()})
		}
	}
	slices.SortFunc(logs, func(a, b logFile) int { return cmp.Or(b.Modified.Compare(a.Modified), cmp.Compare(b.Name, a.Name)) })
	return logs
}

func renderLogs(logs []logFile, most int) markup {
	out := markup(`<h2>Logs</h2><ul class="logs">`)
	items := make([]markup, 0, most+1)
	for _, l := range logs[:min(most, len(logs))] {
		items = append(items, htmlf(`<li><a href="/logs/%s">%[1]s</a> %d kB`, l.Name, (l.Size+999)/1000))
	}
	if len(logs) == 0 {
		items = append(items, `<li>None yet.`)
	} else if len(logs) > most {
		items = append(items, htmlf(`<li><a href="/logs/">All %d logs</a>`, len(logs)))
	}
	return out + join(items) + `</ul>`
}

type logServer struct {
	dir       string
	downloads chan struct{} // holds a token for each in progress
}

func (s logServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	f, modified := s.open(r.PathValue("name"))
	if f == nil {
		http.Error(w, "there is no such log", http.StatusNotFound)
		return
	}
	defer f.Close() //nolint:errcheck // only read

	// Only a few at a time get longer than other answers do.
	select {
	case s.downloads <- struct{}{}:
		defer func() { <-s.downloads }()
	case <-time.After(2 * time.Second):
		w.Header().Set("Retry-After", "10")
		http.Error(w, "too many downloads are under way; try again shortly", http.StatusServiceUnavailable)
		return
	}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(longestDownload))
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", "attachment")
	http.ServeContent(w, r, "", modified, f)
}

// open returns nil for all but a regular file with a log's name. It follows no link.
func (s logServer) open(name string) (*os.File, time.Time) {
	if !logName.MatchString(name) {
		return nil, time.Time{}
	}
	root, err := os.OpenRoot(s.dir)
	if err != nil {
		return nil, time.Time{}
	}
	defer root.Close() //nolint:errcheck // only read
	info, err := root.Lstat(name)
	if err != nil || !info.Mode().IsRegular() {
		return nil, time.Time{}
	}
	f, _ := root.Open(name)
	return f, info.ModTime()
}
