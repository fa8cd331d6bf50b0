-- Commits a transaction if all that it read is still so. It knows no operator: Node names the keys and the commands.
--
-- KEYS[1]  the shard's prefix. It is a hash tag, so every key made from it is in the same cluster slot.
-- ARGV     now in ms; the time until which the caller claims the new outbox entries; "1" to run on a full Redis too;
--          then four lists, each after its length:
--   swaps    a hash; a letter for each field; their expected heads; the number of values; the fields; the values.
--            A value's head is all of it up to a \31. The letters: read, set, extend, delete, or "1" to set to that.
--            To extend is to replace the head, and to add what follows the given head to the value's end.
--   checks   a command, its key, the number of its arguments, those, and the expected reply
--   writes   the same, with no reply
--   entries  for the outbox
-- Reply    { 1, the new entries' ids… }, or after a conflict { 0, each swap's values… }

local shard = KEYS[1] .. ':'
local find, sub = string.find, string.sub
local SET, EXTEND, DELETE, FLAG = string.byte('sed1', 1, 4)
local at = 4

local function take(count)
  at = at + count
  return unpack(ARGV, at - count, at - 1)
end

local function run_next()
  local command, key, count = take(3)
  return redis.call(command, shard .. key, take(tonumber(count)))
end

local swaps, replies, has_changed = {}, { 0 }, false
for number = 1, tonumber(take(1)) do
  local key, letters, expected, value_count = take(4)
  local swap = { key = shard .. key, letters = letters, fields_at = at, heads = {} }
  swap.values = redis.call('HMGET', swap.key, take(#letters))
  at = at + tonumber(value_count)
  for place, value in ipairs(swap.values) do
    local cut = value and find(value, '\31', 1, true)
    swap.heads[place] = cut and sub(value, 1, cut - 1) or value or ''
  end
  has_changed = has_changed or table.concat(swap.heads, '\30') ~= expected
  swaps[number], replies[number + 1] = swap, swap.values
end
for _ = 1, tonumber(take(1)) do
  local reply = run_next()
  has_changed = (type(reply) == 'table' and table.concat(reply, '\30') or tostring(reply or '')) ~= take(1) or has_changed
end
if has_changed then return replies end

-- A full Redis judges a script by its first write, and lets it run on if that could free memory.
if ARGV[3] == '1' then redis.call('DEL', shard .. 'nothing') end
for _ = 1, tonumber(take(1)) do run_next() end

for _, swap in ipairs(swaps) do
  local set, length, deleted, value_at = {}, 0, {}, swap.fields_at + #swap.letters
  for place, letter in ipairs({ string.byte(swap.letters, 1, -1) }) do
    local field, value = ARGV[swap.fields_at + place - 1], letter == FLAG and '1'
    if letter == SET or letter == EXTEND then value, value_at = ARGV[value_at], value_at + 1 end
    if letter == EXTEND then
      local cut = find(value, '\31', 1, true) or #value + 1
      value = sub(value, 1, cut - 1) .. sub(swap.values[place], #swap.heads[place] + 1) .. sub(value, cut)
    end
    if value then set[length + 1], set[length + 2], length = field, value, length + 2 end
    if letter == DELETE then deleted[#deleted + 1] = field end
  end
  if length > 0 then redis.call('HSET', swap.key, unpack(set)) end
  if #deleted > 0 then redis.call('HDEL', swap.key, unpack(deleted)) end
end

local ids = { 1 }
for _ = 1, tonumber(take(1)) do
  -- The time keeps ids apart if a failover rolls the sequence back, and tells an entry's age.
  local id = string.format('%s-%012d', ARGV[1], redis.call('HINCRBY', shard .. 'counts', 'outbox', 1))
  redis.call('HSET', shard .. 'outputs', id, take(1))
  redis.call('ZADD', shard .. 'due-outputs', ARGV[2], id)
  ids[#ids + 1] = id
end
return ids
