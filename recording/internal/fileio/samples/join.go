package samples

import "slices"

// Join returns files of the same channels and type as one, laid end to end. They may
// be closed: it opens each when it needs it, and keeps only one open.
func Join(files []*File) *File {
	f := &File{Layout: files[0].Layout, chain: &chain{files: files}}
	for _, part := range files {
		f.Rows += part.Rows
		f.chain.ends = append(f.chain.ends, f.Rows)
	}
	return f
}

type chain struct {
	files []*File
	ends  []int64 // the row after each file's last
	open  *File   // or nil
	at    int     // which of files that is
}

// each calls use for each file that holds some of the rows, with the first of them in
// that file, the rows before them and their number.
func (c *chain) each(first, rows int64, use func(part *File, row, done, n int64) error) error {
	for done := int64(0); done < rows; {
		i, _ := slices.BinarySearch(c.ends, first+done+1)
		if c.open == nil || c.at != i {
			c.close()
			part, err := Open(c.files[i].probe.Name(), c.files[i].Layout)
			if err != nil {
				return err
			}
			c.open, c.at = part, i
		}
		n := min(rows-done, c.ends[i]-first-done)
		if err := use(c.open, first+done-c.ends[i]+c.files[i].Rows, done, n); err != nil {
			return err
		}
		done += n
	}
	return nil
}

func (c *chain) close() {
	if c.open != nil {
		c.open.Close()
		c.open = nil
	}
}
