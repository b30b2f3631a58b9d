package dev.ballast.redis;

import io.lettuce.core.RedisURI;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Where the keys are, as one node has told it.
 *
 * @param masters the nodes that hold keys
 * @param masterOf gives the node that holds a key, or null if none does
 * @param peers further nodes that can be asked for the topology
 * @param masterIds a cluster's names for its masters
 * @param nodeIds its names for all its nodes
 */
record Topology(
        List<RedisURI> masters,
        Function<String, @Nullable RedisURI> masterOf,
        List<RedisURI> peers,
        List<String> masterIds,
        List<String> nodeIds) {
    static Topology of(RedisURI onlyMaster) {
        return new Topology(List.of(onlyMaster), key -> onlyMaster, List.of(), List.of(), List.of());
    }
}
