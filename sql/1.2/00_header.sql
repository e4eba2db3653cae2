\echo Use "ALTER EXTENSION blocktree UPDATE TO '1.2'" to load this file. \quit

-- The Makefile joins the files of sql/1.2 into the scripts that install 1.2 and that update to it.
-- Name every function with its argument list: the schema may hold a user's function of the same name.
