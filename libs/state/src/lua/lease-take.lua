-- Gives the stored result of some work, or else takes or renews the lease to do it.
--
-- KEYS[1]  the lease     ARGV[1]  the caller's token, ARGV[2] the lease's length in ms
-- KEYS[2]  the result
-- Reply    the result, 1 if the caller holds the lease, or 0 if another does

local result = redis.call('GET', KEYS[2])
if result then return result end
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
