/*
 * tests.h
 *	  The list of tests.  Each returns, or fails an EXPECT.
 */
#ifndef BLOCKTREE_TEST_TESTS_H
#define BLOCKTREE_TEST_TESTS_H

#include "harness.h"

/* A name, and how many seeds to run it with. */
#define ALL_TESTS(TEST) \
	TEST(hash_is_stable, 1) \
	TEST(bits_round_trip, 1) \
	TEST(filter_has_no_false_negatives, 6) \
	TEST(sort_agrees_with_qsort, 42) \
	TEST(sort_keeps_distinct_numbers, 36) \
	TEST(codecs_round_trip, 600) \
	TEST(symbols_shrink_any_script, 6) \
	TEST(symbols_cost_nothing_elsewhere, 4) \
	TEST(symbols_follow_the_data, 1) \
	TEST(writer_fills_its_room, 4) \
	TEST(tids_in_order_take_few_bits, 2) \
	TEST(fst_maps_inputs_to_floors, 28) \
	TEST(fst_shares_tails, 1) \
	TEST(fst_estimates_addresses, 4) \
	TEST(postings_at_every_depth, 18) \
	TEST(postings_with_extreme_tids, 1) \
	TEST(postings_of_nine_million_rows, 1) \
	TEST(values_of_many_terms, 21) \
	TEST(values_of_long_lists, 25) \
	TEST(values_pack_and_parse, 300) \
	TEST(impacts_are_the_best_pairs, 200) \
	TEST(iterators_agree_with_sets, 1500) \
	TEST(iterators_stop_early, 1) \
	TEST(iterators_unite_in_bounded_memory, 1) \
	TEST(writer_refuses_disorder, 1) \
	TEST(lookups, 105) \
	TEST(prefix_filter_keeps_every_range, 105) \
	TEST(prefix_filter_rules_ranges_out, 3) \
	TEST(seeks_and_walks, 105) \
	TEST(guided_walks, 105) \
	TEST(runs, 105) \
	TEST(guides_save_reads, 1) \
	TEST(blocks_keep_their_limits, 105) \
	TEST(streams_going_away, 35) \
	TEST(stripes_round_trip, 56) \
	TEST(stripes_going_away, 7) \
	TEST(stripes_refuse_bad_parts, 3)

#define DECLARE_TEST(name, seeds) extern void test_##name(int seed);
ALL_TESTS(DECLARE_TEST)

#endif
