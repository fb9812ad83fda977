package expr

import (
	"cmp"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/optd-go/optd/internal/function"
)

// LaTeX returns the formula for LaTeX's mathematics mode. It needs the amsmath
// package.
func (n *Node) LaTeX() string { return render(n, latex{}) }

type latex struct{}

var latexOperators = map[Op]string{
	Less: "<", LessEqual: `\le`, Greater: ">", GreaterEqual: `\ge`, Equal: "=", NotEqual: `\ne`, And: `\land`, Or: `\lor`,
}

func (latex) brackets() (left, right string) { return `\left(`, `\right)` }

func (l latex) write(p *printer, n *Node) {
	switch n.Op {
	case Number:
		p.text(latexNumber(n.Value))
	case Name:
		p.text(latexName(n.Name))
	case Index:
		if name := latexName(n.Name); strings.Contains(name, "_{") {
			p.text("{", name, "}_{")
		} else {
			p.text(name, "_{")
		}
		p.list(n.Args, ",")
		p.text("}")
	case Mul:
		l.product(p, n.Args)
	case Div:
		p.text(`\frac{`)
		p.list(n.Args, "}{")
		p.text("}")
	case Pow:
		l.power(p, n.Args[0], n.Args[1])
	case Call:
		l.call(p, n)
	case If:
		p.text(`\begin{cases} `)
		p.list([]*Node{n.Args[1], n.Args[0]}, ` & \text{if } `)
		p.text(` \\ `)
		p.print(n.Args[2], precOr)
		p.text(` & \text{otherwise} \end{cases}`)
	case Sum, Prod:
		p.text(`\`, loopName(n.Op), "_{", latexName(n.Name), "=")
		p.list(n.Args[:2], "}^{")
		p.text("} ")
		p.print(n.Args[2], precProduct)
	default:
		p.chain(n, " "+latexOperators[n.Op]+" ")
	}
}

// enclose writes n in brackets whatever it is.
func (latex) enclose(p *printer, n *Node) { p.print(n, precAtom+1) }

// product writes factors side by side, with a dot only before a number.
func (l latex) product(p *printer, factors []*Node) {
	for i, factor := range factors {
		lead := factor
		for lead.Op == Pow || lead.Op == Mul {
			lead = lead.Args[0]
		}
		switch {
		case i > 0 && (lead.Op == Number || lead.Op == Div):
			p.text(` \cdot `)
		case i > 0:
			p.text(` \, `)
		}
		// A loop or a choice reaches as far to the right as it can.
		if i < len(factors)-1 && (factor.Op == Sum || factor.Op == Prod || factor.Op == If || factor.Op == Mul) {
			l.enclose(p, factor)
		} else {
			p.print(factor, precProduct)
		}
	}
}

func (l latex) power(p *printer, base, exponent *Node) {
	scientific := base.Op == Number && strings.Contains(latexNumber(math.Abs(base.Value)), "^")
	if scientific || base.Op == Sum || base.Op == Prod || base.Op == If {
		l.enclose(p, base)
	} else {
		p.print(base, precAtom)
	}
	p.text("^{")
	p.print(exponent, precOr)
	p.text("}")
}

func (latex) call(p *printer, n *Node) {
	form := `\operatorname{` + n.Name + "}"
	if f, ok := function.Named(n.Name); ok {
		form = cmp.Or(f.Row().LaTeX, form)
	}
	before, after, around := strings.Cut(form, "#")
	if !around {
		before, after = form+`\left(`, `\right)`
	}
	p.text(before)
	p.list(n.Args, ", ")
	p.text(after)
}

func latexNumber(v float64) string {
	mantissa, power, scientific := strings.Cut(formatNumber(v), "e")
	switch {
	case math.IsNaN(v):
		return `\mathrm{NaN}`
	case math.IsInf(v, 0):
		return `\infty`
	case !scientific:
		return mantissa
	case mantissa == "1":
		return "10^{" + power + "}"
	}
	return mantissa + ` \times 10^{` + power + "}"
}

// greek holds the letters that LaTeX has a command for, each before its command.
const greek = " α alpha β beta γ gamma δ delta ϵ epsilon ε varepsilon ζ zeta η eta θ theta ϑ vartheta ι iota κ kappa" +
	" λ lambda μ mu µ mu ν nu ξ xi π pi ρ rho σ sigma ς varsigma τ tau υ upsilon ϕ phi φ varphi χ chi ψ psi ω omega" +
	" Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega ℓ ell ℏ hbar "

// latexName lowers what follows an underscore, or else the final digits.
func latexName(name string) string {
	stem, lowered, _ := strings.Cut(name, "_")
	if stem == "" || lowered == "" {
		stem = strings.TrimRightFunc(name, isDigit)
		lowered = name[len(stem):]
	}
	if lowered == "" {
		return latexWord(stem)
	}
	return latexWord(stem) + "_{" + latexWord(lowered) + "}"
}

func latexWord(word string) string {
	_, after, isGreek := strings.Cut(greek, " "+word+" ")
	switch {
	case isGreek && isASCII(word):
		return `\` + word
	case isGreek:
		command, _, _ := strings.Cut(after, " ")
		return `\` + command
	case len(word) == 1 && word != "_", strings.TrimFunc(word, isDigit) == "":
		return word
	case isASCII(word):
		return `\mathit{` + strings.ReplaceAll(word, "_", `\_`) + "}"
	}
	if first, size := utf8.DecodeRuneInString(word); strings.ContainsRune(greek, first) && first >= utf8.RuneSelf && isASCII(word[size:]) {
		return latexWord(word[:size]) + " " + latexWord(word[size:]) // as in Δt
	}
	return `\text{` + strings.ReplaceAll(word, "_", `\_`) + "}"
}
