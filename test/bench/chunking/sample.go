package main

import "math"

// sample is one figure for each seed, or for each question.
type sample []float64

func (s sample) mean() float64 {
	sum := 0.0
	for _, x := range s {
		sum += x
	}
	return sum / float64(len(s))
}

// deviation is the sample standard deviation.
func (s sample) deviation() float64 {
	mean, sum := s.mean(), 0.0
	for _, x := range s {
		sum += (x - mean) * (x - mean)
	}
	return math.Sqrt(sum / float64(len(s)-1))
}

// standardError is that of the mean.
func (s sample) standardError() float64 {
	return s.deviation() / math.Sqrt(float64(len(s)))
}

// minus pairs the figures, which takes out how hard each question is.
func (s sample) minus(other sample) sample {
	differences := make(sample, len(s))
	for i := range s {
		differences[i] = s[i] - other[i]
	}
	return differences
}
