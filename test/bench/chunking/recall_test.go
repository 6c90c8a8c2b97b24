package main

import (
	"slices"
	"strings"
	"testing"
)

func TestPassagesArePlacedInCharacters(t *testing.T) {
	passages, err := passagesOf(t.Context(), document{"a", "水闸\ngate\n水闸"}, splitLines, countWords)
	var got []span
	for _, p := range passages {
		got = append(got, p.span)
	}
	if want := []span{{"a", 0, 2}, {"a", 3, 7}, {"a", 8, 10}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v, want %v", got, err, want)
	}
}

func TestTheBudgetGoesToTheNearestPassages(t *testing.T) {
	passages := []passage{
		{span{"a", 0, 1}, "a", 1, []float32{0, 1}},
		{span{"a", 10, 18}, "bb cc dd", 3, []float32{0.6, 0.8}},
		{span{"a", 20, 25}, "ee ff", 2, []float32{1, 0}},
	}
	whole, part := spend(nearest(passages, []float32{1, 0}), 4, countWords)
	if !slices.Equal(whole, []span{{"a", 20, 25}}) || part != (span{"a", 10, 16}) {
		t.Errorf("got %v and %v, want the last passage and two words of the second", whole, part)
	}
}

func TestRecallCountsCharactersOfTheRightCorpus(t *testing.T) {
	answer := []span{{"a", 10, 20}, {"a", 30, 40}}
	if got := recall(answer, []span{{"a", 0, 12}, {"a", 37, 50}, {"b", 0, 50}}); got != 0.25 {
		t.Errorf("got %v, want 5 of 20", got)
	}
}

func TestAnExcerptMustBeWhereItsQuestionSays(t *testing.T) {
	table := []byte(`question,references,corpus_id
What opens?,"[{""content"": ""gate"", ""start_index"": 3, ""end_index"": 7}]",locks`)
	questions, err := parseQuestions(table, []document{{"locks.md", "水闸\ngate"}})
	if err != nil || len(questions) != 1 || !slices.Equal(questions[0].answer, []span{{"locks.md", 3, 7}}) {
		t.Errorf("got %v, %v, want one question with its excerpt", questions, err)
	}
	if _, err := parseQuestions(table, []document{{"locks.md", "水闸\r\ngate"}}); err == nil || !strings.Contains(err.Error(), "question 1") {
		t.Errorf("with other line ends got error %v, want one that names the question", err)
	}
}
