-- Commits what a rule made of some records, unless what it read has changed since.
--
-- options.writes   a list of { key, the JSON that was read or false, the new JSON }
-- options.records  a list of { topic, identity, outputs as JSON, whether a repeat gets them again }; no outputs marks a repeat
-- Result           true, or false if the caller must read again

local new_cells = 0
for _, write in ipairs(options.writes) do
  if redis.call('HGET', CELLS, write[1]) ~= write[2] then return finish(false) end
  if not write[2] then new_cells = new_cells + 1 end
end
if new_cells > 0 and redis.call('HLEN', CELLS) + new_cells > options.maxCells then return finish(false) end
for _, record in ipairs(options.records) do
  if record[3] and redis.call('HEXISTS', APPLIED, record[2]) == 1 then return finish(false) end
end

for _, write in ipairs(options.writes) do redis.call('HSET', CELLS, write[1], write[3]) end
local until_ms, has_repeat = now_ms + options.retentionMs, false
for _, record in ipairs(options.records) do
  local topic, identity, outputs = record[1], record[2], record[3]
  count(topic, outputs and 'accepted' or 'duplicate', 1)
  if outputs then
    redis.call('HSET', APPLIED, identity, record[4] and outputs or '[]')
    redis.call('ZADD', APPLIED_UNTIL, until_ms, identity)
  else
    outputs, has_repeat = redis.call('HGET', APPLIED, identity), true
  end
  if outputs and outputs ~= '[]' then queue(outputs) end
end
redis.call('ZADD', CHORES, 'NX', until_ms, 'forget:')
if has_repeat then claim_due_outbox() end
return finish(true)
