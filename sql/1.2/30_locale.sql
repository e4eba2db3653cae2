-- Locale order

CREATE FUNCTION blocktree_locale_type(internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE OPERATOR CLASS text_locale_ops FOR TYPE text USING blocktree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    OPERATOR 10 ^@, OPERATOR 11 ~~, OPERATOR 12 ~~*, OPERATOR 13 ~, OPERATOR 14 ~*,
    OPERATOR 17 ?<= (anyelement, internal), OPERATOR 18 ?>= (anyelement, internal),
    OPERATOR 27 ?< (anyelement, internal), OPERATOR 28 ?> (anyelement, internal),
    FUNCTION 7 (text, text) blocktree_locale_type(internal);
