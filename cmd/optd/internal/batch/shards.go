package batch

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/optd-go/optd/cmd/optd/internal/outfile"
	"github.com/optd-go/optd/cmd/optd/internal/timing"
)

// The files of a shard folder.
const (
	scriptFile   = "job.sh"
	jobFile      = "job.id"
	slurmLogFile = "slurm.log"
	shardPrefix  = "shard-"
	shardSuffix  = ".results"
)

// ShardFolder returns where a [Cluster] keeps the shards of a results file.
func ShardFolder(path string) string { return path + ".shards" }

// A shardFolder holds a results file and a log for each shard.
type shardFolder struct {
	path    string
	shards  int
	results *Results
}

func newShardFolder(results *Results, shards int) (*shardFolder, error) {
	path, err := filepath.Abs(ShardFolder(results.path))
	if err == nil {
		err = os.MkdirAll(path, 0o777)
	}
	return &shardFolder{path, shards, results}, results.wrap(err)
}

func (f *shardFolder) file(name string) string { return filepath.Join(f.path, name) }

// stem is a shard's file name up to its number. It has the number of shards,
// since a resumed run may have another.
func (f *shardFolder) stem() string { return f.file(fmt.Sprint(shardPrefix, f.shards, "-")) }

func (f *shardFolder) shard(k int) string { return f.stem() + strconv.Itoa(k) + shardSuffix }

func (f *shardFolder) log(k int) string { return f.stem() + strconv.Itoa(k) + ".log" }

func (f *shardFolder) write(name, text string) error {
	file, err := outfile.Create(f.file(name))
	if err != nil {
		return err
	}
	fmt.Fprint(file, text)
	return file.Commit()
}

// unfinished returns the shards that have a problem without a result.
func (f *shardFolder) unfinished() (shards []int) {
	for k := 1; k <= f.shards; k++ {
		for index := k; index <= f.results.source.Len(); index += f.shards {
			if !f.results.done.has(index) {
				shards = append(shards, k)
				break
			}
		}
	}
	return shards
}

// merge adds to the results each record of the shards that they lack.
func (f *shardFolder) merge() error {
	files, err := os.ReadDir(f.path)
	for _, file := range files {
		if name := file.Name(); err == nil && strings.HasPrefix(name, shardPrefix) && strings.HasSuffix(name, shardSuffix) {
			err = f.mergeShard(f.file(name))
		}
	}
	return cmp.Or(f.results.flush(), f.results.sync(), err)
}

func (f *shardFolder) mergeShard(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it is only read
	_, err = f.results.scan(file, func(e entry, _ int64) error {
		if f.results.done.has(e.index) {
			return nil
		}
		return f.results.add(e)
	})
	if err != nil {
		return fmt.Errorf("cannot merge %s: %w", path, err)
	}
	return nil
}

// seed gives each shard that has no file yet the results that are known, from a
// local run or from other shards, so that it does not solve them again.
func (f *shardFolder) seed(shards []int) error {
	const batchBytes = 1 << 14
	pending := map[int][]byte{}
	for _, k := range shards {
		if _, err := os.Stat(f.shard(k)); errors.Is(err, fs.ErrNotExist) {
			pending[k] = f.results.format.header()
		}
	}
	if len(pending) == 0 {
		return nil
	}
	_, err := f.results.scan(io.NewSectionReader(f.results.file, 0, f.results.size), func(e entry, _ int64) (err error) {
		k := (e.index-1)%f.shards + 1
		if text, ok := pending[k]; ok {
			if pending[k] = append(text, e.text...); len(pending[k]) > batchBytes {
				err, pending[k] = appendFile(f.shard(k), pending[k]), nil
			}
		}
		return err
	})
	for k, text := range pending {
		err = cmp.Or(err, appendFile(f.shard(k), text))
	}
	return f.results.wrap(err)
}

func appendFile(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return cmp.Or(err, file.Close())
}

// remove deletes the files that we made, and then the folder if it is empty.
func (f *shardFolder) remove() error {
	files, err := os.ReadDir(f.path)
	for _, file := range files {
		if name := file.Name(); strings.HasPrefix(name, shardPrefix) || strings.HasPrefix(name, ".optd-") || name == scriptFile || name == slurmLogFile {
			err = cmp.Or(err, os.Remove(f.file(name)))
		}
	}
	_ = os.Remove(f.path) // the user's own files keep it
	return f.results.wrap(err)
}

// lastWords returns the end of a shard's log, or else of Slurm's, for a message.
func (f *shardFolder) lastWords(k int) string {
	for _, path := range []string{f.log(k), f.file(slurmLogFile)} {
		text, _ := os.ReadFile(path) // a job that never ran has none
		if text = bytes.TrimSpace(text); len(text) > 0 {
			return fmt.Sprintf("; %s ends: %.300s", filepath.Base(path), text[bytes.LastIndexByte(text, '\n')+1:])
		}
	}
	return ""
}

// methodFailure returns the first failure of a method that a shard has logged, so
// that the batch ends as it would on one machine.
func (f *shardFolder) methodFailure() error {
	for k := 1; k <= f.shards; k++ {
		text, _ := os.ReadFile(f.log(k)) // a shard that had nothing to do has none
		if _, cause, ok := bytes.Cut(text, []byte("optd: method ")); ok {
			return &ClusterError{fmt.Errorf("method %.2000s", bytes.TrimSpace(cause))}
		}
	}
	return nil
}

// watch reports the lines in the shards every second, until it is stopped. It
// reads each byte once, so a shard that is resumed or sorted may put it out by
// a few.
func (f *shardFolder) watch(report func(done int)) (stop func()) {
	total, shards := f.results.source.Len(), f.unfinished()
	done, offsets := total, make([]int64, len(shards))
	for _, k := range shards {
		done -= Share{k, f.shards}.Of(total) + bytes.Count(f.results.format.header(), []byte("\n"))
	}
	count := func() {
		for i, k := range shards {
			done += countLines(f.shard(k), &offsets[i])
		}
		report(min(max(done, 0), total))
	}
	count()
	return timing.Every(time.Second, count)
}

// countLines counts from an offset, and moves that to the end.
func countLines(path string, offset *int64) (lines int) {
	file, err := os.Open(path)
	if err != nil {
		return 0
	}
	defer func() { _ = file.Close() }() // it is only read
	in := bufio.NewReader(io.NewSectionReader(file, *offset, 1<<62))
	for {
		part, err := in.ReadSlice('\n')
		if *offset += int64(len(part)); err == nil {
			lines++
		} else if !errors.Is(err, bufio.ErrBufferFull) {
			return lines
		}
	}
}
