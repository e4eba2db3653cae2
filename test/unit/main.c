/*
 * main.c
 *	  Runs each test in a process of its own, so that one failure hides no other.
 */
#include "tests.h"

#include <sys/wait.h>
#include <unistd.h>

typedef struct Test
{
	const char *name;
	void (*run)(int seed);
	int seeds;
} Test;

#define LIST_TEST(name, seeds) {#name, test_##name, seeds},
static const Test tests[] = {ALL_TESTS(LIST_TEST)};

static bool
passes(const Test *test)
{
	pid_t child;
	int status;

	(void) fflush(stdout);
	child = fork();
	if (child == 0)
	{
		for (int seed = 0; seed < test->seeds; seed++)
		{
			random_seed(seed);
			test->run(seed);
			harness_reset();
		}
		exit(0);
	}
	return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

int
main(int argc, char **argv)
{
	int number = 0;
	int failures = 0;

	for (size_t i = 0; i < lengthof(tests); i++)
	{
		bool wanted = argc == 1;
		bool passed;

		for (int arg = 1; arg < argc; arg++)
			wanted |= strcmp(argv[arg], tests[i].name) == 0;
		if (!wanted)
			continue;
		passed = passes(&tests[i]);
		failures += !passed;
		printf("%s %d - %s\n", passed ? "ok" : "not ok", ++number, tests[i].name);
	}
	printf("1..%d\n", number);
	return failures > 0 || number == 0;
}
