-- Keyed cells, and the records that have been applied to them.

local CELLS = shard .. ':cells' -- hash: key -> JSON
local APPLIED = shard .. ':applied' -- hash: a record's identity -> the outputs that a repeat gets, as JSON
local APPLIED_UNTIL = shard .. ':applied-until' -- sorted set: identity by the time it is forgotten

local REMOVALS_PER_STEP = 1000

function on_due.forget()
  local identities = redis.call('ZRANGEBYSCORE', APPLIED_UNTIL, '-inf', now_ms, 'LIMIT', 0, REMOVALS_PER_STEP)
  if #identities > 0 then
    redis.call('HDEL', APPLIED, unpack(identities))
    redis.call('ZREM', APPLIED_UNTIL, unpack(identities))
  end
  spend(#identities * BUDGET / REMOVALS_PER_STEP)
  local next_ms = redis.call('ZRANGE', APPLIED_UNTIL, 0, 0, 'WITHSCORES')[2]
  if next_ms then redis.call('ZADD', CHORES, next_ms, 'forget:') end
end
