package framework

// These are for the tests of convexity.
var (
	ConvexForm = (*Model).convexForm
	FindForm   = (*Model).findForm
)
