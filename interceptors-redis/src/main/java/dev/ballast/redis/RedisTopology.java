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
 * Which master holds which keys, according to one node.
 *
 * @param masterOf returns the master that holds a key, or null if no node serves the key's slot
 * @param peers further nodes that can be queried for the topology
 * @param masterIds the cluster node IDs of the masters; empty outside a cluster
 * @param nodeIds the cluster node IDs of all nodes; empty outside a cluster
 */
record RedisTopology(
        List<RedisURI> masters,
        Function<String, @Nullable RedisURI> masterOf,
        List<RedisURI> peers,
        List<String> masterIds,
        List<String> nodeIds) {
    static RedisTopology of(RedisURI onlyMaster) {
        return new RedisTopology(List.of(onlyMaster), key -> onlyMaster, List.of(), List.of(), List.of());
    }

    /** Parses the reply of the node {@code queried} to {@code CLUSTER NODES}. */
    static RedisTopology ofCluster(RedisURI queried, String clusterNodes) {
        Partitions nodes = ClusterPartitionParser.parse(clusterNodes);
        for (RedisClusterNode node : nodes) {
            // A node does not know its own address until another node has contacted it.
            if (node.getUri() == null && node.is(RedisClusterNode.NodeFlag.MYSELF)) {
                node.setUri(queried);
            }
        }
        List<RedisClusterNode> withSlots =
                nodes.stream().filter(node -> !node.hasNoSlots()).toList();
        List<RedisURI> masters = addresses(withSlots);
        if (masters.isEmpty()) {
            throw new RedisException("No node of the cluster serves a slot");
        }
        return new RedisTopology(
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
