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
 * Refuses a Netty that Lettuce cannot run on, in place of a store that stays down. Maven picks each of Netty's jars on its
 * own, so a build with grpc-netty can mix 4.1 and 4.2. This goes by what fails, so it also works where jars have lost
 * their versions, and it refuses no mix that works.
 */
final class NettyCheck {
    private static final String LETTUCE_FOR_NETTY_4_1 = """
            <dependency>
              <groupId>io.lettuce</groupId>
              <artifactId>lettuce-core</artifactId>
              <version>6.8.2.RELEASE</version>
            </dependency>
            """;

    private static final String ONE_NETTY_4_2 = """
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
            // Otherwise the first buffer fails on an event loop, where the error is only logged.
            ByteBufAllocator.DEFAULT.buffer(1).release();
            return client.get();
        } catch (LinkageError e) {
            throw new IllegalStateException(problem(), e);
        }
    }

    private static String problem() {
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
                        lettuce, common, buffer, transport, lettuceIsTooNew ? LETTUCE_FOR_NETTY_4_1 : ONE_NETTY_4_2);
    }

    /** Lettuce appends its commit to the version. */
    private static String version(Class<?> type) {
        return Objects.requireNonNullElse(type.getPackage().getImplementationVersion(), "(unknown version)")
                .replaceFirst("/.*", "");
    }
}
