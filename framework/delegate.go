package framework

// Delegate runs another method, with its default options, as part of run. It
// starts from start, which must be within the bounds and the function's domain.
// Its iterates and evaluations count towards the run, and the result names it.
//
// Where a run has several attempts, the result is the best solution that any of
// them reached or, failing one, the best point.
func Delegate(run Run, method Method, start []float64) error {
	info := method.Info()
	d := &delegated{Run: run, task: *run.Task(), name: info.Name}
	d.task.Start, d.task.Settings = start, Settings{specs: info.Options}
	return runMethod(d, method)
}

type delegated struct {
	Run
	task    Task
	name    string
	started bool
}

func (d *delegated) Task() *Task { return &d.task }

func (d *delegated) Report(it Iterate) Signal {
	if it.Method == "" {
		it.Method = d.name
	}
	it.Restart, d.started = it.Restart || !d.started, true
	return d.Run.Report(it)
}
