package dev.ballast.redis;

import io.lettuce.core.RedisException;
import io.lettuce.core.RedisURI;
import io.lettuce.core.cluster.SlotHash;
import io.lettuce.core.cluster.models.partitions.ClusterPartitionParser;
import io.lettuce.core.cluster.models.partitions.Partitions;
import io.lettuce.core.cluster.models.partitions.RedisClusterNode;
import java.util.List;
import java.util.Objects;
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

    static Topology ofCluster(RedisURI asked, String clusterNodes) {
        Partitions nodes = ClusterPartitionParser.parse(clusterNodes);
        for (RedisClusterNode node : nodes) {
            // A node learns its own address only from another.
            if (node.getUri() == null && node.is(RedisClusterNode.NodeFlag.MYSELF)) {
                node.setUri(asked);
            }
        }
        List<RedisClusterNode> withSlots =
                nodes.stream().filter(node -> !node.hasNoSlots()).toList();
        List<RedisURI> masters = addresses(withSlots);
        if (masters.isEmpty()) {
            throw new RedisException("No node of the cluster serves a slot");
        }
        return new Topology(
                masters,
                key -> {
                    RedisClusterNode master = nodes.getPartitionBySlot(SlotHash.getSlot(key));
                    return master == null ? null : master.getUri();
                },
                addresses(nodes.getPartitions()),
                withSlots.stream().map(RedisClusterNode::getNodeId).toList(),
                nodes.stream().map(RedisClusterNode::getNodeId).toList());
    }

    private static List<RedisURI> addresses(List<RedisClusterNode> nodes) {
        return nodes.stream()
                .map(RedisClusterNode::getUri)
                .filter(Objects::nonNull)
                .toList();
    }
}
