-- Reads what a rule needs.
--
-- options.keys, options.identities  what to look up
-- Result  { cells: JSON or false for each key, applied: true or false for each identity, size: the number of cells }

local result = { cells = {}, applied = {}, size = redis.call('HLEN', CELLS) }
for at, key in ipairs(options.keys) do result.cells[at] = redis.call('HGET', CELLS, key) end
for at, identity in ipairs(options.identities) do result.applied[at] = redis.call('HEXISTS', APPLIED, identity) == 1 end
return finish(result)
