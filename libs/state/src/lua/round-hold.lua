-- Makes the lease of options.token end options.leaseMs from now, and stages a piece of its result if one is given.
--
-- ARGV[3]  "carried" or "outputs"     ARGV[4]  the piece, a JSON array
-- Result   false if the lease has passed to another

if not holds_lease() then return finish(false) end
-- A full Redis lets a script run on if its first write frees memory, and only a commit frees a round's arrivals.
redis.call('HDEL', LEASE, 'until_ms')
redis.call('HSET', LEASE, 'until_ms', now_ms + options.leaseMs)
if ARGV[3] then redis.call('RPUSH', STAGED[ARGV[3]], ARGV[4]) end
return finish(true)
