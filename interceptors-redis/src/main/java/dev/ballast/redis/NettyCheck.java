package dev.ballast.redis;

import io.lettuce.core.RedisClient;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.util.ReferenceCounted;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Fails fast if Lettuce cannot run on the Netty jars present; the store would otherwise just stay down. Maven resolves
 * each Netty jar separately, so a build with grpc-netty can mix 4.1 and 4.2. The check catches the linkage error
 * instead of comparing versions, so it works for jars without version data and accepts any mix that works.
 */
final class NettyCheck {
    private static final String LETTUCE_6_DEPENDENCY = """
            <dependency>
              <groupId>io.lettuce</groupId>
              <artifactId>lettuce-core</artifactId>
              <version>6.8.2.RELEASE</version>
            </dependency>
            """;

    private static final String NETTY_4_2_BOM = """
            <dependency>
              <groupId>io.netty</groupId>
              <artifactId>netty-bom</artifactId>
              <version>4.2.21.Final</version>
              <type>pom</type>
              <scope>import</scope>
            </dependency>
            """;

    private NettyCheck() {}

    static RedisClient checked(Supplier<RedisClient> client) {
        try {
            // Allocate a buffer here. Otherwise the first allocation fails on an event loop, which only logs it.
            ByteBufAllocator.DEFAULT.buffer(1).release();
            return client.get();
        } catch (LinkageError e) {
            throw new IllegalStateException(errorMessage(), e);
        }
    }

    private static String errorMessage() {
        String lettuce = version(RedisClient.class);
        String common = version(ReferenceCounted.class);
        String buffer = version(ByteBuf.class);
        String transport = version(Channel.class);
        boolean lettuceIsTooNew = !lettuce.startsWith("6.")
                && !Stream.of(common, buffer, transport).allMatch(netty -> netty.startsWith("4.2."));
        return """
                Lettuce %s cannot run on netty-common %s, netty-buffer %s and netty-transport %s. Netty's jars must \
                have one version, and Lettuce 7 needs 4.2. Add these lines to your pom, first in \
                <dependencyManagement><dependencies>:
                %s""".formatted(
                        lettuce, common, buffer, transport, lettuceIsTooNew ? LETTUCE_6_DEPENDENCY : NETTY_4_2_BOM);
    }

    /** Lettuce appends its commit to the version. */
    private static String version(Class<?> type) {
        return Objects.requireNonNullElse(type.getPackage().getImplementationVersion(), "(unknown version)")
                .replaceFirst("/.*", "");
    }
}
