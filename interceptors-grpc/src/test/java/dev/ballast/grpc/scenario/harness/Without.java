package dev.ballast.grpc.scenario.harness;

import java.lang.annotation.ElementType;
import java.lang.annotation.Inherited;
import java.lang.annotation.Repeatable;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/** Leaves scenarios out of a suite whose transport can never pass them. They are not generated at all. */
@Target(ElementType.TYPE)
@Retention(RetentionPolicy.RUNTIME)
@Inherited
@Repeatable(Without.All.class)
public @interface Without {
    /** The tag of scenarios in which a handler blocks its thread. */
    String BLOCKING_HANDLERS = "blockingHandlers";

    /** The tags of scenarios that have the chain on one side only. They are also the names of the two sides. */
    String SERVER = "SERVER";

    String CLIENT = "CLIENT";

    /** Names of test methods, tags, or names of the enum constants that {@link EveryCombination} combines. */
    String[] value();

    String because();

    @Target(ElementType.TYPE)
    @Retention(RetentionPolicy.RUNTIME)
    @Inherited
    @interface All {
        Without[] value();
    }
}
